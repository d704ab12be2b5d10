package stan

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The stand-in crashes or hangs only far from its centre, where only a hopeless step size goes.
const soundStepSize, hopelessStepSize = 0.5, 100

func newTask(stepSize float64, draws int) wire.Task {
	config := sampler.Config{Gamma: sampler.Fixed(1), Steps: sampler.Fixed(3), StepSize: sampler.Fixed(stepSize)}
	return wire.Task{
		Lease: wire.Lease{ID: 1, Coordinator: "coordinator", Run: "1"},
		Spec:  chain.Spec{Sampler: config, Seed: 1, Warmup: 20, Thin: 1},
		Goal:  wire.Goal{Draws: draws},
	}
}

func startChild(t *testing.T, library []byte, fault string) *Process {
	p := Must(start(t.Context(), setup{model: library, data: standInData(fault), seed: 1}, native.DefaultTimeout))(t)
	t.Cleanup(p.Close)
	return p
}

// lastReport runs a task, and returns the report that ends it.
func lastReport(ctx context.Context, runner slot.Runner, task wire.Task) (last wire.Report, err error) {
	err = runner.Run(ctx, task, func(r wire.Report) bool {
		last = r
		return true
	})
	return last, err
}

func checkCrashed(t *testing.T, err error, says string) {
	t.Helper()
	Fails(t, err, says)
	if !errors.Is(err, slot.ErrCrashed) {
		t.Errorf("%v is not marked as a crash", err)
	}
}

func TestAChild(t *testing.T) {
	library := compileStandIn(t)

	t.Run("runs task after task as this process would", func(t *testing.T) {
		p := startChild(t, library, "none")
		if p.Dim != 2 || !slices.Equal(p.Names, standInNames) {
			t.Errorf("it describes itself as %+v", p.Description)
		}
		here := slot.InProcess{Target: Must(load(setup{model: library, data: standInData("none")}))(t)}
		for _, draws := range []int{10, 30} {
			task := newTask(soundStepSize, draws)
			got := Must(lastReport(t.Context(), p, task))(t)
			want := Must(lastReport(t.Context(), here, task))(t)
			if got.Ending != wire.Returned || got.Block.To.Draws != draws {
				t.Errorf("it ended as %q after %d of %d draws", got.Ending, got.Block.To.Draws, draws)
			}
			gotState := Must(got.Block.To.MarshalBinary())(t)
			wantState := Must(want.Block.To.MarshalBinary())(t)
			if !bytes.Equal(gotState, wantState) {
				t.Errorf("after %d draws the chains differ", draws)
			}
		}
	})
	t.Run("hands in its work when it is stopped", func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		stop()
		const endless = 1_000_000_000
		last := Must(lastReport(ctx, startChild(t, library, "none"), newTask(soundStepSize, endless)))(t)
		if last.Ending != wire.Returned {
			t.Errorf("it ended as %q", last.Ending)
		}
	})
	t.Run("refuses a chain that cannot start", func(t *testing.T) {
		_, err := lastReport(t.Context(), startChild(t, library, "always-throw"), newTask(soundStepSize, 10))
		Fails(t, err, "no starting point", "mu is out of range")
		if errors.Is(err, slot.ErrCrashed) {
			t.Error("a refusal is marked as a crash")
		}
	})
	t.Run("that crashes names the signal", func(t *testing.T) {
		_, err := lastReport(t.Context(), startChild(t, library, "segfault"), newTask(hopelessStepSize, 1000))
		checkCrashed(t, err, "SIGSEGV")
	})
	t.Run("that has said much before it crashes gives its last words", func(t *testing.T) {
		_, err := start(t.Context(), setup{model: library, data: standInData("last-words"), seed: 1}, native.DefaultTimeout)
		checkCrashed(t, err, "these are its last words SIGABRT")
	})
	t.Run("that hangs is given up", func(t *testing.T) {
		p := startChild(t, library, "hang")
		p.timeout = 3 * progressEvery // set only here, so that a slow start is no hang
		_, err := lastReport(t.Context(), p, newTask(hopelessStepSize, 1000))
		checkCrashed(t, err, "it hung")
	})
	t.Run("keeps the memory that it frees", func(t *testing.T) { startChild(t, library, "needs-its-heap") })
	t.Run("that crashes on its data does not start", func(t *testing.T) {
		_, err := start(t.Context(), setup{model: library, data: standInData("crash-at-once"), seed: 1}, native.DefaultTimeout)
		checkCrashed(t, err, "SIGSEGV")
	})
}
