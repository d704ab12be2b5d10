//go:build unix

package test

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

var soakSeed = flag.Uint64("soak.seed", 1, "seed of the soak test's faults, and of the meddler's")

// reportStream queues the blocks that workers hand in.
const reportStream = "MALTGRID_V1_REPORTS"

func TestFaultsChangeNoDraw(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*ordeal, *broker){
		"worker killed": func(o *ordeal, _ *broker) {
			o.untilALeaseIsLost(func() { o.workers[0].kill() }, func() { o.workers[0] = o.newWorker() })
		},
		"worker frozen past its lease": func(o *ordeal, _ *broker) {
			thaw := func() { o.workers[0].signal(syscall.SIGCONT) }
			o.untilALeaseIsLost(func() {
				o.workers[0].signal(syscall.SIGSTOP)
				o.awaitStatus("a straggler", "", func(r *shown.Run) bool { return strings.Contains(fmt.Sprint(r.Workers), "silent for") })
			}, thaw)
			o.advances()
			thaw()
		},
		"coordinator killed": func(o *ordeal, _ *broker) {
			o.killCoordinator()
			o.awaitStatus("draws", "", func(r *shown.Run) bool { return r.Cells[0].Draws > 0 })
			o.killCoordinator()
		},
		"broker restarted": func(_ *ordeal, b *broker) { b.restart(false) },
		"broker wiped": func(o *ordeal, b *broker) {
			b.restart(true)
			o.coordinator.says("rebuilding them from the store")
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := newEarlyLab(t)
			b := l.newBroker("broker", tokenAuth)
			o := newOrdeal(l, b.flags(), ordealDraws)
			fault(o, b)
			o.finish()
		})
	}
}

func TestKillsInASharedWarmupChangeNoDraw(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", tokenAuth)
	const grid = "grid.yaml"
	l.write(grid, "{target: paced, sampler: malt, chains: 4, warmup: auto, draws: 100}")
	o := &ordeal{lab: l, grid: grid, connect: b.flags()}
	slow := func() *process { return l.start("PACE=20ms worker --slots 2" + o.connect) }
	o.workers = []*process{slow(), slow()}
	o.coordinator = l.start("coordinator sweep --workers 0"+o.connect, grid)
	for kill := range 4 {
		o.advances()
		if kill == 2 {
			o.workers[0].kill()
			o.workers[0] = slow()
		}
		o.killCoordinator()
	}
	if c := o.status("").Cells[0]; c.Warmup == 0 || c.Draws > 0 {
		t.Errorf("the last kill came after a warm-up of %d and %d draws", c.Warmup, c.Draws)
	}
	o.finish()
}

func TestDuplicatedAndReorderedBlocksChangeNoDraw(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", detour)
	setActive := meddle(l, b)
	o := newOrdeal(l, b.flags(), ordealDraws)
	setActive(true)
	o.coordinator.says("dropped an unreadable report")
	o.advances()
	o.advances()
	setActive(false)
	o.finish()
}

func TestAFullDiskStopsTheRunAndLeavesItResumable(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit --target mixture --metric identity --gamma 1 --steps 2 --step-size 0.2 --warmup 10 --draws 1000"
	Says(t, l.refuses(1, "DISK=1000000 "+fit), "file too large", "coordinator resume 1")
	if run := l.status(""); run.State != shown.Interrupted {
		t.Errorf("the run is %s", run.State)
	}
	l.run("coordinator resume")
	l.sameAsUndisturbed(fit)
}

func TestADamagedStoreIsAClearError(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --draws 500" + untuned)
	sound := l.read("maltgrid.db")
	flipped := []byte(sound)
	for at := 30_000; at < len(flipped); at += 30_000 {
		flipped[at] ^= 4
	}
	for says, content := range map[string]string{
		"truncated":            sound[:len(sound)/4],
		"damaged":              string(flipped),
		"not a maltgrid store": strings.Repeat("y,x\n1,2\n", 9000),
	} {
		l.write("bad.db", content)
		Says(t, l.refuses(1, "coordinator export --store bad.db -o out.csv"), "bad.db", says)
		Says(t, l.refuses(1, "coordinator resume --draws 501 --store bad.db"), "bad.db", says)
	}
	l.holdsOnly("bad.db", "maltgrid.db")
}

func TestAStalledCoordinatorHoldsWorkersBack(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", tokenAuth)
	const backlog = 256 // the reports that package bus lets wait for one coordinator
	const chains = backlog + 8
	coordinator := l.start(fmt.Sprint("coordinator fit --target paced --workers 0 --chains ", chains, untuned, b.flags()))
	// The model hangs until the coordinator is frozen, so that no report is handed in sooner.
	hang := l.write("hang", "")
	worker := l.start(fmt.Sprint("HANG=", hang, " PACE=100ms worker --slots ", chains, b.flags()))
	l.awaitStatus("more reports due than the queue holds", "", func(r *shown.Run) bool {
		coordinator.requireAlive()
		return len(r.Workers) == 1 && r.Workers[0].Busy >= chains
	})
	coordinator.signal(syscall.SIGSTOP)
	Check(t, os.Remove(hang))
	worker.says("could not hand in a block.*maximum messages per subject")
	// The coordinator may have been frozen while probing the stream, which leaves one message on another subject.
	if counts := streamInfo(l, b, reportStream).State.Subjects; !slices.Contains(slices.Collect(maps.Values(counts)), backlog) {
		t.Errorf("the stream's subjects hold these numbers of messages: %v", counts)
	}
	coordinator.signal(syscall.SIGCONT)
	l.awaitStatus("progress", "", func(r *shown.Run) bool {
		coordinator.requireAlive()
		return r.Progress > 0
	})
}
