package bus_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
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

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const coordinatorID = "coordinator"

// startBroker starts a broker that lasts as long as the test, and returns it with a coordinator that is set up on it.
func startBroker(t *testing.T) (*bus.Server, *bus.CoordinatorConn) {
	server := Must(bus.StartServer(filepath.Join(t.TempDir(), "broker"), "", bus.Credentials{}, zerolog.Nop()))(t)
	t.Cleanup(server.Close)
	conn := Must(server.Connect())(t)
	t.Cleanup(conn.Close)
	coordinator := conn.AsCoordinator(coordinatorID)
	Check(t, coordinator.SetUp(t.Context()))
	return server, coordinator
}

// messages returns a task and a report whose size grows with dim.
func messages(t testing.TB, dim int) (wire.Task, wire.Report) {
	spec := chain.Spec{Sampler: sampler.Config{Steps: sampler.Fixed(2)}, Warmup: 20, Thin: 1}
	lease := wire.Lease{ID: math.MaxUint64, Coordinator: coordinatorID, Run: "1"}
	block := Must(chain.Open(model.Gaussian(dim), spec, chain.State{}))(t).Advance(t.Context(), 2)
	task := wire.Task{
		Lease: lease,
		Model: wire.Model{Kind: "target", Runtime: wire.Builtin},
		Spec:  spec,
		Goal:  wire.Goal{Draws: 9},
		State: block.To,
	}
	return task, wire.Report{Lease: lease, Block: &block}
}

func TestMessagesOfAnySizeArriveWhole(t *testing.T) {
	_, coordinator := startBroker(t)
	for _, dim := range []int{3, wire.MaxDim} {
		t.Run(fmt.Sprintf("%d dimensions", dim), func(t *testing.T) {
			task, report := messages(t, dim)
			checkTaskArrives(t, coordinator, task)
			checkReportArrives(t, coordinator, report)
		})
	}
}

func checkTaskArrives(t *testing.T, coordinator *bus.CoordinatorConn, task wire.Task) {
	const queue, mostTries = "builtin", 100_000
	ctx := t.Context()
	Must(coordinator.OpenQueue(ctx, queue))(t)
	sequence := Must(coordinator.Offer(ctx, task))(t)
	isQueued := func() bool { return Must(coordinator.OpenQueue(ctx, queue))(t).Holds(sequence) }
	// The broker counts a task as waiting a moment after it has acknowledged it.
	for tries := 0; !isQueued(); tries++ {
		if tries == mostTries {
			t.Fatal("the queue does not hold the task")
		}
	}
	got := Must(coordinator.Intake(queue).Next(ctx, func(uint64, bool) {}))(t)
	if !reflect.DeepEqual(*got, task) {
		t.Errorf("the task became %.500v", fmt.Sprint(got))
	}
	if isQueued() {
		t.Error("the queue still holds a task that was taken")
	}
}

func checkReportArrives(t *testing.T, coordinator *bus.CoordinatorConn, report wire.Report) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	Check(t, coordinator.Send(ctx, report))
	coordinator.Collect(ctx, func(d bus.Delivery) {
		d.Ack()
		if !reflect.DeepEqual(d.Report, report) {
			t.Error("the report changed")
		}
		stop()
	})
}

func TestDataThatFailsItsHashIsRefusedAndCanBeSharedAgain(t *testing.T) {
	_, coordinator := startBroker(t)
	data := slices.Repeat([]byte("data"), 1<<20)
	hash := fmt.Sprintf("%x", sha256.Sum256(data))
	shareAndFetch := func(content []byte) ([]byte, error) {
		Check(t, coordinator.ShareData(t.Context(), hash, func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		}, nil))
		return coordinator.FetchData(t.Context(), coordinatorID, hash, nil)
	}
	_, err := shareAndFetch(data[1:])
	Fails(t, err, "fails its hash")
	got := Must(shareAndFetch(data))(t)
	if !slices.Equal(got, data) {
		t.Error("the data changed")
	}
}

// The queue fills while the collector is held up for longer than the broker's heartbeats are apart.
func TestASlowCollectorGetsEveryReportInOrder(t *testing.T) { OnFakeClock(t, collectSlowly) }

func collectSlowly(t *testing.T) {
	_, coordinator := startBroker(t)
	const ticks, stall = 300, 3500 * time.Millisecond
	ctx, stop := context.WithCancel(t.Context())
	var sending sync.WaitGroup
	defer sending.Wait()
	defer stop()
	sending.Go(func() {
		for tick := uint64(1); tick <= ticks; tick++ {
			if tick == 2 {
				time.Sleep(stall - 500*time.Millisecond)
			}
			for coordinator.Tick(ctx, tick) != nil && ctx.Err() == nil {
				time.Sleep(5 * time.Millisecond)
			}
		}
	})
	var last uint64
	coordinator.Collect(ctx, func(d bus.Delivery) {
		if last == 0 {
			time.Sleep(stall)
		}
		d.Ack()
		if d.Tick > last+1 {
			t.Errorf("report %d came after %d", d.Tick, last)
		}
		last = max(last, d.Tick)
		if last == ticks {
			stop()
		}
	})
}

func TestNothingListensUnasked(t *testing.T) {
	server, _ := startBroker(t)
	if server.Addr() != nil {
		t.Errorf("the broker listens on %v", server.Addr())
	}
}

func TestNothingListensWithoutACredential(t *testing.T) {
	_, err := bus.StartServer(t.TempDir(), "127.0.0.1:0", bus.Credentials{}, zerolog.Nop())
	Fails(t, err, "takes a token")
}

func TestRedact(t *testing.T) {
	if got := bus.Redact("nats://ann:p@ss@a:1,tok@b:2,tls://c"); got != "nats://a:1,b:2,tls://c" {
		t.Error(got)
	}
}
