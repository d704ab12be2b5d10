package loop

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The model "moody" does as its data say, and counts the targets made of it that behave.
var calmTargets atomic.Int32

func TestMain(m *testing.M) {
	model.Register("moody", func(config model.Config) (sampler.Target, error) {
		switch string(config.Data) {
		case "panic":
			panic("out of sorts")
		case "refuse":
			return nil, errors.New("not today")
		case "hang":
			return &hangingTarget{Target: model.Gaussian(2)}, nil
		}
		calmTargets.Add(1)
		return model.Gaussian(2), nil
	})
	goleak.VerifyTestMain(m)
}

// A rig is a worker on a real broker, whose coordinator the test plays.
type rig struct {
	*bus.CoordinatorConn
	t          *testing.T
	reports    chan wire.Report
	latestBeat atomic.Pointer[wire.Heartbeat]
	stopWorker func()
}

func newRig(t *testing.T) *rig {
	server := Must(bus.StartServer(filepath.Join(t.TempDir(), "broker"), "", bus.Credentials{}, zerolog.Nop()))(t)
	t.Cleanup(server.Close)
	conn := Must(server.Connect())(t)
	t.Cleanup(conn.Close)
	r := &rig{CoordinatorConn: conn.AsCoordinator("test"), t: t, reports: make(chan wire.Report, 100)}
	Check(t, r.SetUp(t.Context()))
	Check(t, r.OnHeartbeat(t.Context(), func(h wire.Heartbeat) { r.latestBeat.Store(&h) }))

	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		r.Collect(t.Context(), func(d bus.Delivery) {
			d.Ack()
			r.reports <- d.Report
		})
	})
	ctx, stop := context.WithCancel(t.Context())
	r.stopWorker = stop
	running.Go(func() { _ = Run(ctx, conn, Config{Slots: 1}) })
	r.awaitBeat("the worker", func(wire.Heartbeat) bool { return true })
	return r
}

func (r *rig) awaitBeat(what string, ready func(wire.Heartbeat) bool) {
	Await(r.t, what, func() bool {
		h := r.latestBeat.Load()
		return h != nil && ready(*h)
	})
}

func gaussianTask() wire.Task {
	return wire.Task{
		Lease: wire.Lease{ID: 7, Coordinator: "test", Run: "1"},
		Model: wire.Model{Kind: "target", Runtime: wire.Builtin, Target: "gaussian", Dim: 2},
		Spec:  chain.Spec{Warmup: 30, Thin: 1},
		Goal:  wire.Goal{Draws: 10},
	}
}

func (r *rig) offer(task wire.Task) {
	Must(r.OpenQueue(r.t.Context(), task.Queue().Name()))(r.t)
	Must(r.Offer(r.t.Context(), task))(r.t)
}

func (r *rig) lastReport() wire.Report {
	for {
		if report := <-r.reports; report.Ending != "" {
			return report
		}
	}
}

// moodyTask shares the data, unless they are "absent", and returns a task of the model "moody".
func (r *rig) moodyTask(data string) wire.Task {
	hash := fmt.Sprintf("%x", sha256.Sum256([]byte(data)))
	if data != "absent" {
		Check(r.t, r.ShareData(r.t.Context(), hash, func(w io.Writer) error {
			_, err := io.WriteString(w, data)
			return err
		}, nil))
	}
	task := gaussianTask()
	task.Model = wire.Model{Kind: "target", Runtime: "go-moody", Target: "moody", Blobs: []wire.Blob{{Name: wire.DataBlob, SHA256: hash}}}
	return task
}

func TestATaskGivesTheChainsOwnDraws(t *testing.T) {
	r := newRig(t)
	task := gaussianTask()
	r.offer(task)
	report := r.lastReport()
	want := Must(chain.Open(model.Gaussian(2), task.Spec, chain.State{}))(t).Advance(t.Context(), 10)
	if report.Ending != wire.Returned || report.Lease != task.Lease || report.Block.To.Hash() != want.To.Hash() {
		t.Errorf("the last report is %+v", report)
	}
}

func TestEveryLeaseIsEndedWithItsCause(t *testing.T) {
	r := newRig(t)
	disguised := gaussianTask()
	disguised.Model.Kind = "stan"
	renamed := gaussianTask()
	renamed.NamesDigest = wire.NamesDigest([]string{"other"})
	for _, c := range []struct {
		task   wire.Task
		ending wire.Ending
		says   string
	}{
		{r.moodyTask("panic"), wire.Crashed, "panic: out of sorts"},
		{r.moodyTask("refuse"), wire.Refused, "not today"},
		{r.moodyTask("absent"), wire.NoData, "lacks the object"},
		{disguised, wire.Refused, "does not fit its queue"},
		{renamed, wire.Refused, "other parameters"},
	} {
		r.offer(c.task)
		report := r.lastReport()
		Says(t, string(report.Ending)+": "+report.Error, string(c.ending)+": ", c.says)
	}
}

func TestAModelIsOpenedOnceForManyTasks(t *testing.T) {
	r := newRig(t)
	before := calmTargets.Load()
	for range 3 {
		r.offer(r.moodyTask("calm"))
		Says(t, string(r.lastReport().Ending), "returned")
	}
	if made := calmTargets.Load() - before; made != 1 {
		t.Errorf("%d targets were made", made)
	}
}

func TestAWorkerJoinsOnlyTheQueuesThatItCanServe(t *testing.T) {
	r := newRig(t)
	task := gaussianTask()
	task.Needs = []wire.Ability{wire.SharedWarmup}
	task.WarmupIterations = 12
	r.offer(task)
	r.CallRoll(wire.RollCall{Queues: []wire.Queue{
		{Runtime: wire.Builtin, Needs: []wire.Ability{"sampler of a later release"}},
		{Runtime: "go-unknown", Needs: task.Needs},
		task.Queue(),
	}})
	if counts := r.lastReport().Block.To.Counts; counts.WarmupIterations != 12 || counts.Iterations != 0 {
		t.Errorf("the chain stopped at %+v", counts)
	}
	r.awaitBeat("the one queue", func(h wire.Heartbeat) bool { return slices.Equal(h.Joined, []wire.QueueName{task.Queue().Name()}) })
}

func TestALeavingWorkerHandsInItsWorkAndSaysSo(t *testing.T) {
	r := newRig(t)
	endless := gaussianTask()
	endless.Draws = 1 << 30
	endless.Spec.Thin = 20
	r.offer(endless)
	first := <-r.reports
	r.stopWorker()
	if first.Ending == "" {
		if last := r.lastReport(); last.Ending != wire.Returned || last.Block.To.Iterations <= first.Block.To.Iterations {
			t.Errorf("the last report is %+v", last)
		}
	}
	r.awaitBeat("the farewell", func(h wire.Heartbeat) bool { return h.Leaving })
}

func TestModelsStayLongestWhenTheyAreFew(t *testing.T) {
	cache := newModelCache(Config{}, nil)
	busy := wire.Model{Target: "in use"}
	cache.borrow(busy)
	for dim := range keptModels + 2 {
		m := cache.borrow(wire.Model{Dim: dim})
		cache.giveBack(m, nil)
	}
	now := time.Now()
	for _, step := range []struct {
		after time.Duration
		left  int
	}{{shortStay / 2, keptModels + 3}, {2 * shortStay, keptModels}, {2 * longStay, 1}} {
		cache.evictIdle(now.Add(step.after))
		if len(cache.models) != step.left || cache.models[busy.Key()] == nil {
			t.Errorf("after %v, %d models are left", step.after, len(cache.models))
		}
	}
}
