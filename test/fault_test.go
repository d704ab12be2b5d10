//go:build unix

package test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

var (
	soakFaults = flag.Int("soak.faults", 12, "number of faults in the soak test")
	soakSeed   = flag.Uint64("soak.seed", 1, "seed of the soak test")
)

// An ordeal is a run on slow workers, which no test outlasts. Fast workers finish it once the faults are over.
type ordeal struct {
	*lab
	grid, connect string
	coordinator   *process
	workers       []*process
}

// The grid has a cell that carries momentum and one that tunes, thinning, and data that must reach the workers.
func ordealGrid(l *lab, draws int) string {
	l.write("data.json", `{"Fault": "none"}`)
	return l.write("grid.yaml", fmt.Sprintf(`{target: paced, data: data.json, chains: 2, warmup: 400, draws: %d, workers: 0,
  cells: [{sampler: malt}, {sampler: ghmc, gamma: 1, steps: 2, step-size: 0.4, thin: 3}]}`, draws))
}

func newOrdeal(l *lab, connect string, draws int) *ordeal {
	o := &ordeal{lab: l, grid: ordealGrid(l, draws), connect: connect}
	o.workers = []*process{o.newWorker(), o.newWorker()}
	o.coordinator = l.start("coordinator sweep --log-level info"+connect, o.grid)
	o.advances()
	return o
}

func (o *ordeal) newWorker() *process { return o.start("PACE=5ms worker --slots 2" + o.connect) }

func (o *ordeal) killCoordinator() {
	o.coordinator.kill()
	o.coordinator = o.start("coordinator resume --workers 0 --log-level info" + o.connect)
}

// advances also requires that the coordinator has not given up.
func (o *ordeal) advances() {
	o.Helper()
	from := o.awaitStatus("a run", "", func(*shown.Run) bool { return true }).Progress
	o.awaitStatus("progress", "", func(r *shown.Run) bool {
		if !o.coordinator.alive() {
			o.Fatalf("the coordinator ended:\n%s", &o.coordinator.stderr)
		}
		return r.Progress > from
	})
}

// finish completes the run and compares it with one that nothing disturbed.
func (o *ordeal) finish() {
	o.Helper()
	o.advances()
	for _, w := range o.workers {
		w.signal(syscall.SIGCONT)
		w.signal(syscall.SIGTERM)
	}
	o.start("worker --slots 2" + o.connect)
	o.coordinator.exits(0)

	at := address()
	o.start("worker --slots 1 --token " + token + " --nats " + at)
	o.run("coordinator sweep --store calm.db --token "+token+" --listen "+at, o.grid)
	o.same(o.draws(""), o.draws("--store calm.db"))
}

func TestFaultsChangeNoDraw(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*ordeal, *broker){
		"worker killed": func(o *ordeal, _ *broker) {
			o.awaitStatus("all slots busy", "", func(r *shown.Run) bool { return len(r.Workers) == 2 && r.Workers[0].Busy+r.Workers[1].Busy == 4 })
			killed := time.Now()
			o.workers[0].kill()
			o.coordinator.says("lease lost")
			o.Logf("the lost work was queued again after %v", time.Since(killed))
		},
		"worker frozen past its lease": func(o *ordeal, _ *broker) {
			o.workers[0].signal(syscall.SIGSTOP)
			o.awaitStatus("a straggler", "", func(r *shown.Run) bool { return strings.Contains(fmt.Sprint(r.Workers), "silent for") })
			o.coordinator.says("lease lost")
			o.advances()
			o.workers[0].signal(syscall.SIGCONT)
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
			o := newOrdeal(l, b.flags(), 12_000)
			fault(o, b)
			o.finish()
		})
	}
}

// detour makes a broker send reports to a meddler, and take them from it.
const detour = tokenAuth + `
mappings { "maltgrid.v1.report.*": "meddler.in.{{wildcard(1)}}", "meddler.out.*": "maltgrid.v1.report.{{wildcard(1)}}" }`

// meddle stands between workers and the report queue. While active, it holds reports
// back and lets them go shuffled, doubled and mixed with rubbish and old ones.
func meddle(l *lab, b *broker) (setActive func(bool)) {
	conn := Must(nats.Connect(b.url(), nats.Token(token), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond)))(l)
	l.Cleanup(conn.Close)
	var mu sync.Mutex
	var held, old []*nats.Msg
	active, r := false, rand.New(rand.NewPCG(*soakSeed, 1))
	Must(conn.Subscribe("meddler.in.*", func(m *nats.Msg) {
		mu.Lock()
		defer mu.Unlock()
		_ = m.Respond([]byte(`{"stream": "meddler", "seq": 1}`))
		subject := strings.Replace(m.Subject, ".in.", ".out.", 1)
		if held = append(held, &nats.Msg{Subject: subject, Data: m.Data}); active {
			old = append(old, held[len(held)-1])
			held = append(held, old[len(old)-1], old[r.IntN(len(old))], &nats.Msg{Subject: subject, Data: m.Data[:r.IntN(len(m.Data))]})
			if r.Shuffle(len(held), func(i, j int) { held[i], held[j] = held[j], held[i] }); len(held) < 40 {
				return
			}
		}
		for _, m := range held {
			_ = conn.PublishMsg(m)
		}
		held = nil
	}))(l)
	Check(l, conn.Flush())
	return func(on bool) {
		mu.Lock()
		defer mu.Unlock()
		active = on
	}
}

func TestDuplicatedAndReorderedBlocksChangeNoDraw(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", detour)
	setActive := meddle(l, b)
	o := newOrdeal(l, b.flags(), 12_000)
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
	o, r := newOrdeal(l, b.flags(), 12_000+300**soakFaults), rand.New(rand.NewPCG(*soakSeed, 2))
	replace := func(s syscall.Signal) {
		i := r.IntN(len(o.workers))
		o.workers[i].signal(s)
		o.workers[i].signal(syscall.SIGCONT)
		o.workers[i] = o.newWorker()
	}
	faults := []func(){
		func() { replace(syscall.SIGKILL) },
		func() { replace(syscall.SIGTERM) },
		func() {
			frozen := o.workers[r.IntN(len(o.workers))]
			frozen.signal(syscall.SIGSTOP)
			time.AfterFunc(time.Duration(1+r.IntN(8))*time.Second, func() { frozen.signal(syscall.SIGCONT) })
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

func TestOneNodeOfThreeStops(t *testing.T) {
	l := newLab(t)
	routes := []string{address(), address(), address()}
	var nodes []*broker
	var urls []string
	for i, route := range routes {
		nodes = append(nodes, l.newBroker(fmt.Sprint("node", i), tokenAuth+
			fmt.Sprintf("\ncluster { name: trio, listen: %q, routes: [nats://%s] }", route, strings.Join(routes, ", nats://"))))
		urls = append(urls, nodes[i].url())
	}
	nodes[0].says("new metadata leader|is new JetStream cluster metadata leader")
	o := newOrdeal(l, " --token "+token+" --nats "+strings.Join(urls, ","), 12_000)
	info := streamInfo(l, nodes[0], "MALTGRID_V1_REPORTS")
	if info.Config.Replicas != 3 {
		t.Fatalf("the stream has %d replicas", info.Config.Replicas)
	}
	for _, node := range nodes {
		if node.name == info.Cluster.Leader {
			node.kill()
		}
	}
	o.advances()
	o.finish()
}

func streamInfo(l *lab, b *broker, name string) *nats.StreamInfo {
	conn := Must(nats.Connect(b.url(), nats.Token(token)))(l)
	defer conn.Close()
	return Must(Must(conn.JetStream())(l).StreamInfo(name))(l)
}

func TestAStalledCoordinatorHoldsWorkersBack(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	coordinator := l.start("coordinator fit --target paced --chains 400 --workers 0" + b.flags())
	worker := l.start("PACE=400ms worker --slots 400" + b.flags())
	l.awaitStatus("more reports due than the queue holds", "", func(r *shown.Run) bool { return len(r.Workers) == 1 && r.Workers[0].Busy > 320 })
	coordinator.signal(syscall.SIGSTOP)
	worker.says("could not hand in a block.*maximum messages per subject")
	if state := streamInfo(l, b, "MALTGRID_V1_REPORTS").State; state.Msgs != 256 {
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
	for says, content := range map[string]string{"truncated": sound[:len(sound)/4], "damaged": string(flipped), "not a maltgrid store": strings.Repeat("y,x\n1,2\n", 9000)} {
		l.write("bad.db", content)
		Says(t, l.refuses(1, "coordinator export --store bad.db -o out.csv"), "bad.db", says)
		Says(t, l.refuses(1, "coordinator resume --draws 3001 --store bad.db"), "bad.db", says)
	}
	if left := l.run("ls -A"); left != "bad.db\nmaltgrid.db\n" {
		t.Errorf("the folder holds:\n%s", left)
	}
}
