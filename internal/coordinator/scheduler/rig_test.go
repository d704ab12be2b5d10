package scheduler

import (
	"context"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A subject is a coordinator under test, on a real store.
type subject struct {
	*Coordinator
	t *testing.T
}

func newSubject(t *testing.T) subject {
	s := Must(store.Open(filepath.Join(t.TempDir(), "test.db"), store.Options{}))(t)
	t.Cleanup(func() { Check(t, s.Close()) })
	return subject{Coordinator: New(s, zerolog.Nop()), t: t}
}

// A rig is a coordinator on a real broker. A test plays its worker by hand, or starts a real one.
// Tests of timing use a [simulation] instead.
type rig struct {
	subject
	conn *bus.Conn
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{subject: newSubject(t)}
	server := Must(bus.StartServer(filepath.Join(t.TempDir(), "broker"), "", bus.Credentials{}, zerolog.Nop()))(t)
	t.Cleanup(server.Close)
	r.conn = Must(server.Connect())(t)
	t.Cleanup(r.conn.Close)
	Check(t, r.Start(t.Context(), r.conn.AsCoordinator("test"), checkNothing))
	t.Cleanup(r.Close)
	return r
}

func checkNothing(context.Context, *snapshot.Run, *summary.Summariser) ([]stored.Check, error) {
	return nil, nil
}

// oneChain is a grid file whose one chain has ten draws of a Gaussian in two dimensions.
const oneChain = "{target: gaussian, dim: 2, gamma: 1, steps: 2, step-size: 0.5, chains: 1, warmup: 30, draws: 10}"

func (r subject) submit(grid string) (id string) {
	options := Must(plan.ReadOptions(strings.NewReader(grid), ""))(r.t)
	return Must(r.Submit(Must(plan.Prepare(r.t.Context(), plan.Sweep, options, plan.Inputs{}))(r.t)))(r.t)
}

func (r *rig) startWorker() {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = loop.Run(ctx, r.conn, loop.Config{Name: "real", Slots: 2}) })
	r.t.Cleanup(running.Wait)
	r.t.Cleanup(stop)
}

// beat is the heartbeat of a worker of the first release, which has one slot.
func (r *rig) beat() {
	r.hear(wire.Heartbeat{Worker: "by-hand", Slots: 1, Runtimes: []wire.Runtime{wire.Builtin}})
}

// take returns the next task, once the coordinator knows that the broker had it.
func (r *rig) take() wire.Task {
	var task *wire.Task
	Await(r.t, "a task", func() bool {
		r.beat()
		task, _ = r.conn.Intake("builtin").Next(r.t.Context(), func(uint64, bool) {})
		return task != nil
	})
	Await(r.t, "the task's number", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.leases[task.Lease.ID].sequence != 0
	})
	return *task
}

// block returns a report that takes a task's chain to so many draws, and keeps the lease.
func (r subject) block(task wire.Task, draws int) wire.Report {
	c := Must(chain.Open(model.Gaussian(task.Model.Dim), task.Spec, task.State))(r.t)
	return wire.Report{Lease: task.Lease, Worker: "by-hand", Block: new(c.Advance(r.t.Context(), draws))}
}

// send hands in reports, and waits until the coordinator has acted on them.
func (r *rig) send(reports ...wire.Report) {
	for _, report := range reports {
		Check(r.t, r.conn.Send(r.t.Context(), report))
	}
	tick := r.ticks.now()
	Check(r.t, r.bus.Tick(r.t.Context(), tick))
	Await(r.t, "the tick", func() bool { return r.hasReturned(tick) })
}

func (r subject) report(id string) *shown.Run {
	_, run, err := r.Report(r.t.Context(), id, shown.View{})
	Check(r.t, err)
	return run
}

func (r *rig) finish(id string) *shown.Run {
	Await(r.t, "the end of the run", func() bool { return r.active(id) == nil })
	return r.report(id)
}

// draws returns the first chain's draws of the first parameter.
func (r subject) draws(id string) []float64 {
	draws := make([]float64, r.report(id).Cells[0].Draws)
	Check(r.t, r.store.ReadParameters([][]float64{draws}, store.ChainID{Run: id}, 0))
	return draws
}
