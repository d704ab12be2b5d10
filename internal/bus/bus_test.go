package bus_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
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

func messages(t testing.TB, dim int) (wire.Task, wire.Report) {
	spec := chain.Spec{Sampler: sampler.Config{Steps: sampler.Fixed(2)}, Warmup: 20, Thin: 1}
	lease := wire.Lease{ID: 1<<64 - 1, Coordinator: "desk", Run: "1"}
	block := Must(chain.Open(model.Gaussian(dim), spec, chain.State{}))(t).Advance(t.Context(), 2)
	return wire.Task{Lease: lease, Model: wire.Model{Kind: "target", Runtime: wire.Builtin}, Spec: spec, Goal: wire.Goal{Draws: 9}, State: block.To}, wire.Report{Lease: lease, Block: &block}
}

func TestMessagesOfAnySizeArriveWhole(t *testing.T) {
	server := Must(bus.StartServer(filepath.Join(t.TempDir(), "broker"), "", bus.Credentials{}, zerolog.Nop()))(t)
	defer server.Close()
	conn := Must(server.Connect())(t)
	defer conn.Close()
	desk, ctx := conn.AsCoordinator("desk"), t.Context()
	if Check(t, desk.SetUp(ctx)); server.Addr() != nil {
		t.Errorf("the broker listens on %v unasked", server.Addr())
	}
	Must(desk.OpenQueue(ctx, "builtin"))(t)
	for _, dim := range []int{3, wire.MaxDim} {
		task, report := messages(t, dim)
		sequence := Must(desk.Offer(ctx, task))(t)
		// The broker counts a task as waiting a moment after it has acknowledged it.
		for tries := 0; !Must(desk.OpenQueue(ctx, "builtin"))(t).Holds(sequence); tries++ {
			if tries == 100_000 {
				t.Fatal("the queue does not hold the task")
			}
		}
		if got := Must(conn.Intake("builtin").Next(ctx, func(uint64, bool) {}))(t); !reflect.DeepEqual(*got, task) {
			t.Errorf("the task in %d dimensions became %.500v", dim, fmt.Sprint(got))
		}
		if Must(desk.OpenQueue(ctx, "builtin"))(t).Holds(sequence) {
			t.Error("the queue still holds a task that was taken")
		}
		Check(t, conn.Send(ctx, report))
		collecting, stop := context.WithCancel(ctx)
		desk.Collect(collecting, func(d bus.Delivery) {
			if d.Ack(); !reflect.DeepEqual(d.Report, report) {
				t.Errorf("the report in %d dimensions changed", dim)
			}
			stop()
		})
		stop()
	}

	data := slices.Repeat([]byte("data"), 1<<20)
	hash := fmt.Sprintf("%x", sha256.Sum256(data))
	for _, content := range [][]byte{data[1:], data} {
		Check(t, desk.ShareData(ctx, hash, func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		}))
		if got, err := conn.FetchData(ctx, "desk", hash); (err == nil) != (len(content) == len(data)) || err == nil && !slices.Equal(got, data) {
			t.Errorf("fetching %d bytes: %v", len(content), err)
		}
	}
}

// The queue fills while the collector is held up for longer than the broker's heartbeats are apart.
func TestASlowCollectorGetsEveryReportInOrder(t *testing.T) {
	server := Must(bus.StartServer(filepath.Join(t.TempDir(), "broker"), "", bus.Credentials{}, zerolog.Nop()))(t)
	defer server.Close()
	conn := Must(server.Connect())(t)
	defer conn.Close()
	desk := conn.AsCoordinator("desk")
	Check(t, desk.SetUp(t.Context()))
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
			for desk.Tick(ctx, tick) != nil && ctx.Err() == nil {
				time.Sleep(5 * time.Millisecond)
			}
		}
	})
	var last uint64
	desk.Collect(ctx, func(d bus.Delivery) {
		if last == 0 {
			time.Sleep(stall)
		}
		if d.Ack(); d.Tick > last+1 {
			t.Errorf("report %d came after %d", d.Tick, last)
		}
		if last = max(last, d.Tick); last == ticks {
			stop()
		}
	})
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
