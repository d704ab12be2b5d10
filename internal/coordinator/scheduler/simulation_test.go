package scheduler

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A simulation is a whole coordinator, with all its loops and a real store, on the clock of a synctest bubble. Time passes
// only in pass, and at no cost, so a test can say to the second when something must happen.
//
// The coordinator looks at its leases at every whole second. A test begins a quarter of a second after one, so that the
// outcome never depends on the order of two events at the same instant.
type simulation struct {
	subject
	broker *memoryBroker
	// workers ends with the test, and running counts the goroutines that it stops.
	workers context.Context
	running sync.WaitGroup
}

// simulate runs a test in a simulation.
func simulate(t *testing.T, test func(*testing.T, *simulation)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &simulation{subject: newSubject(t), broker: newMemoryBroker(), workers: t.Context()}
		Check(t, s.start(t.Context(), s.broker, checkNothing))
		t.Cleanup(s.Close)
		t.Cleanup(s.running.Wait)
		s.pass(watchEvery / 4)
		test(t, s)
	})
}

// pass lets time go by, and then lets every goroutine finish what it is doing.
func (*simulation) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// queued returns how many tasks wait for a worker.
func (s *simulation) queued() (tasks int) {
	synctest.Wait()
	s.broker.locked(func() { tasks = len(s.broker.waiting) })
	return tasks
}

// quietFor requires that no task is in the queue, now or at any whole second from now up to d.
func (s *simulation) quietFor(d time.Duration) {
	s.t.Helper()
	for passed := time.Duration(0); ; passed += time.Second {
		if tasks := s.queued(); tasks > 0 {
			s.t.Fatalf("%d tasks are offered after %v, want none for %v", tasks, passed, d)
		}
		if passed >= d {
			return
		}
		s.pass(time.Second)
	}
}

// offersAfter requires that the next task is offered in the second that ends d from now.
func (s *simulation) offersAfter(d time.Duration) {
	s.t.Helper()
	s.quietFor(d - time.Second)
	s.pass(time.Second)
	if s.queued() == 0 {
		s.t.Fatalf("no task is offered after %v", d)
	}
}

// send hands in reports, and lets the coordinator act on them. No time passes.
func (s *simulation) send(reports ...wire.Report) {
	for _, report := range reports {
		s.broker.reports <- bus.Delivery{Report: report}
	}
	// A tick keeps the coordinator from waiting for more blocks to share the commit. This one is too old to judge any lease.
	s.broker.reports <- bus.Delivery{Report: wire.Report{Tick: 1}}
	synctest.Wait()
}

// finish waits for the end of a run, requires it to be done, and returns how long that took.
func (s *simulation) finish(id string) time.Duration {
	s.t.Helper()
	began := time.Now()
	if status := Must(s.Status(s.t.Context(), id, 10*time.Minute))(s.t); status.State != shown.Done {
		s.t.Fatalf("the run is %s: %s%s", status.State, status.Waiting, status.Error)
	}
	return time.Since(began)
}

// hasUndisturbedDraws requires each chain of a run's first cell to have the draws that it makes in one piece, with no scheduler.
func (s *simulation) hasUndisturbedDraws(id string) {
	s.t.Helper()
	records, _, err := s.load(id)
	Check(s.t, err)
	p := records.Plan
	newTarget := func() sampler.Target { return model.Gaussian(p.Model.Dim) }
	want := Must(chain.Sample(s.t.Context(), newTarget, p.Spec(0, 0), p.Chains, p.Draws))(s.t)
	for i := range p.Chains {
		got := make([]float64, p.Draws)
		Check(s.t, s.store.ReadParameters([][]float64{got}, store.ChainID{Run: id, Chain: i}, 0))
		if !slices.Equal(got, want.Draws[0][i]) {
			s.t.Errorf("chain %d has other draws than an undisturbed one", i+1)
		}
	}
}

// counter returns the value of one of the coordinator's Prometheus counters.
func (s *simulation) counter(name string) float64 {
	for _, family := range Must(s.Metrics().Gather())(s.t) {
		if family.GetName() == "maltgrid_"+name {
			return family.GetMetric()[0].GetCounter().GetValue()
		}
	}
	s.t.Fatalf("there is no metric %s", name)
	return 0
}

// trouble returns what status says is wrong with a worker.
func (s *simulation) trouble(name string) string {
	for _, w := range s.Workers() {
		if w.Name == name {
			return w.Trouble()
		}
	}
	return "not listed"
}

// A simulatedWorker has one slot, and sends a heartbeat every second. It does nothing else unless the test makes it.
type simulatedWorker struct {
	s *simulation

	mu        sync.Mutex
	heartbeat wire.Heartbeat
	silent    bool
	// freed is when its slot last ended a task.
	freed time.Time
}

// join starts a worker.
func (s *simulation) join(name string) *simulatedWorker {
	w := &simulatedWorker{s: s, heartbeat: wire.Heartbeat{Worker: name, Slots: 1, Runtimes: []wire.Runtime{wire.Builtin}}}
	w.beat()
	s.running.Go(func() {
		for bus.Pause(s.workers, time.Second) {
			w.beat()
		}
	})
	synctest.Wait()
	return w
}

func (w *simulatedWorker) beat() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.silent {
		w.s.broker.hear(w.heartbeat)
	}
}

// announce changes the worker's heartbeat, and sends it at once.
func (w *simulatedWorker) announce(change func(*wire.Heartbeat)) {
	w.mu.Lock()
	change(&w.heartbeat)
	w.mu.Unlock()
	w.beat()
}

// setSilent stops the worker's heartbeats, as death, a freeze or a cut link does, or starts them again.
func (w *simulatedWorker) setSilent(silent bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.silent = silent
}

func (w *simulatedWorker) isSilent() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.silent
}

func (w *simulatedWorker) hold(task wire.Task) {
	w.announce(func(h *wire.Heartbeat) { h.Leases = []uint64{task.Lease.ID} })
}

func (w *simulatedWorker) drop() {
	w.announce(func(h *wire.Heartbeat) {
		h.Leases = nil
		w.freed = time.Now()
	})
}

func (w *simulatedWorker) lastFreed() time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.freed
}

// take requires a task to be waiting, and lists it in the worker's heartbeats from now on.
func (w *simulatedWorker) take() wire.Task {
	w.s.t.Helper()
	synctest.Wait()
	task, found := w.s.broker.next()
	if !found {
		w.s.t.Fatal("no task is waiting")
	}
	w.hold(task)
	return task
}

// startFetching says that the worker is downloading a task's model.
func (w *simulatedWorker) startFetching(task wire.Task) {
	w.announce(func(h *wire.Heartbeat) { h.Fetching = []wire.Fetch{{Model: task.Model.Digest(), Done: 1e6, Size: 4e6}} })
}

// giveBack returns a task undone, as a worker does that must first fetch the model.
func (w *simulatedWorker) giveBack(task wire.Task) {
	w.drop()
	w.startFetching(task)
	w.s.send(wire.Report{Lease: task.Lease, Ending: wire.Returned})
}

// work makes the worker run its tasks as a real slot does, on a Gaussian whose gradient takes the given time.
// While the worker is silent it takes no task, and its reports are lost.
func (w *simulatedWorker) work(perGradient time.Duration) *simulatedWorker {
	const pollEvery = 10 * time.Millisecond
	name := w.heartbeat.Worker
	handIn := func(report wire.Report) bool {
		report.Worker = name
		if w.isSilent() {
			return false
		}
		w.s.broker.reports <- bus.Delivery{Report: report}
		return true
	}
	w.s.running.Go(func() {
		for bus.Pause(w.s.workers, pollEvery) {
			if w.isSilent() {
				continue
			}
			if task, found := w.s.broker.next(); found {
				w.hold(task)
				runner := slot.InProcess{Target: slowTarget{model.Gaussian(task.Model.Dim), perGradient}}
				if err := runner.Run(w.s.workers, task, handIn); err != nil {
					w.s.t.Errorf("worker %s: %v", name, err)
				}
				w.drop()
			}
		}
	})
	return w
}

// A slowTarget sleeps in every gradient.
type slowTarget struct {
	sampler.Target
	perGradient time.Duration
}

func (s slowTarget) Gradient(grad, x []float64) error {
	time.Sleep(s.perGradient)
	return s.Target.Gradient(grad, x)
}

// untunedGrid is a grid file whose chains have no warm-up, and take one gradient for each draw.
func untunedGrid(chains, draws int) string {
	return fmt.Sprintf("{target: gaussian, dim: 2, gamma: 1, steps: 1, step-size: 0.5, warmup: 0, chains: %d, draws: %d}", chains, draws)
}
