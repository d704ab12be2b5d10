//go:build unix

package test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

var (
	soakFaults = flag.Int("soak.faults", 11, "number of faults in the soak test")
	soakSeed   = flag.Uint64("soak.seed", 1, "seed of the soak test")
)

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
			l := newLab(t)
			b := l.newBroker("broker", tokenAuth)
			o := newOrdeal(l, b.flags(), ordealDraws)
			fault(o, b)
			o.finish()
		})
	}
}

func TestKillsInASharedWarmupChangeNoDraw(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	grid := l.write("grid.yaml", "{target: paced, sampler: malt, chains: 4, warmup: auto, draws: 100, workers: 0}")
	o := &ordeal{lab: l, grid: grid, connect: b.flags()}
	slow := func() *process { return l.start("PACE=20ms worker --slots 2" + o.connect) }
	o.workers = []*process{slow(), slow()}
	o.coordinator = l.start("coordinator sweep"+o.connect, grid)
	for kill := range 4 {
		o.advances()
		if kill == 2 {
			o.workers[0].kill()
			o.workers[0] = slow()
		}
		o.killCoordinator()
	}
	if c := o.report("status").Cells[0]; c.Warmup == 0 || c.Draws > 0 {
		t.Errorf("the last kill came after a warm-up of %d and %d draws", c.Warmup, c.Draws)
	}
	o.finish()
}

func TestDuplicatedAndReorderedBlocksChangeNoDraw(t *testing.T) {
	l := newLab(t)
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

func TestSoak(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", detour)
	setActive := meddle(l, b)
	const drawsPerFault = 300 // so that the run outlasts a longer soak too
	o := newOrdeal(l, b.flags(), ordealDraws+drawsPerFault*(*soakFaults))
	r := rand.New(rand.NewPCG(*soakSeed, 2))
	someSeconds := func() time.Duration { return time.Duration(1+r.IntN(8)) * time.Second }
	// The first worker is behind a link, and the second has a model that hangs while a file exists.
	link, hang := NewLink(t, b.address), l.path("hang")
	restart := func(i int, s syscall.Signal) {
		o.workers[i].signal(s)
		o.workers[i].signal(syscall.SIGCONT) // it may be frozen
		if i == 0 {
			o.workers[i] = o.newWorkerWith("", through(link))
		} else {
			o.workers[i] = o.newWorkerWith("HANG="+hang, o.connect)
		}
	}
	restart(0, syscall.SIGTERM)
	restart(1, syscall.SIGTERM)
	replace := func(s syscall.Signal) { restart(r.IntN(len(o.workers)), s) }
	shape := func(bytesPerSecond int, delay time.Duration) {
		link.Shape(bytesPerSecond, delay)
		time.AfterFunc(someSeconds(), func() { link.Shape(0, 0) })
	}
	faults := []func(){
		func() { replace(syscall.SIGKILL) },
		func() { replace(syscall.SIGTERM) },
		func() {
			frozen := o.workers[r.IntN(len(o.workers))]
			frozen.signal(syscall.SIGSTOP)
			time.AfterFunc(someSeconds(), func() { frozen.signal(syscall.SIGCONT) })
		},
		func() { shape(5*kB, 0) },
		func() { shape(0, 700*time.Millisecond) },
		link.Cut,
		func() {
			l.write("hang", "")
			time.AfterFunc(someSeconds(), func() { _ = os.Remove(hang) })
		},
		o.killCoordinator,
		func() { b.restart(false) },
		func() { b.restart(true) },
		func() {
			setActive(true)
			time.AfterFunc(3*time.Second, func() { setActive(false) })
		},
	}
	for done := 0; done < *soakFaults; {
		for _, i := range r.Perm(len(faults)) {
			faults[i]()
			time.Sleep(time.Duration(r.IntN(900)) * time.Millisecond)
			done++
		}
		o.advances()
		t.Logf("after %d faults: %.1f%% stored", done, 100*o.report("status").Progress)
	}
	o.finish()
}

func TestAStalledCoordinatorHoldsWorkersBack(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	coordinator := l.start("coordinator fit --target paced --chains 400 --workers 0" + b.flags())
	worker := l.start("PACE=400ms worker --slots 400" + b.flags())
	const backlog = 256 // the reports that package bus lets wait for one coordinator
	l.awaitStatus("more reports due than the queue holds", "", func(r *shown.Run) bool {
		return len(r.Workers) == 1 && r.Workers[0].Busy > backlog+backlog/4
	})
	coordinator.signal(syscall.SIGSTOP)
	worker.says("could not hand in a block.*maximum messages per subject")
	if state := streamInfo(l, b, reportStream).State; state.Msgs != backlog {
		t.Errorf("the queue holds %d reports of %d bytes", state.Msgs, state.Bytes)
	}
	coordinator.signal(syscall.SIGCONT)
	l.advances()
}

func TestAFullDiskStopsTheRunAndLeavesItResumable(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit --target mixture --draws 4000"
	Says(t, l.refuses(1, "DISK=3000000 "+fit), "file too large", "coordinator resume 1")
	if run := l.report("status"); run.State != shown.Interrupted {
		t.Errorf("the run is %s", run.State)
	}
	l.run("coordinator resume")
	l.run(fit + " --store calm.db")
	l.same(l.draws(""), l.draws("--store calm.db"))
}

func TestADamagedStoreIsAClearError(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --draws 3000")
	sound := l.read("maltgrid.db")
	flipped := []byte(sound)
	for at := 100_000; at < len(flipped); at += 100_000 {
		flipped[at] ^= 4
	}
	for says, content := range map[string]string{
		"truncated":            sound[:len(sound)/4],
		"damaged":              string(flipped),
		"not a maltgrid store": strings.Repeat("y,x\n1,2\n", 9000),
	} {
		l.write("bad.db", content)
		Says(t, l.refuses(1, "coordinator export --store bad.db -o out.csv"), "bad.db", says)
		Says(t, l.refuses(1, "coordinator resume --draws 3001 --store bad.db"), "bad.db", says)
	}
	l.holdsOnly("bad.db", "maltgrid.db")
}
