package slot_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// normal is a standard normal in three dimensions, which calls onGradient, if it has one, at the end of every gradient.
type normal struct{ onGradient func(grad []float64) }

func (normal) Dim() int { return 3 }

func (normal) Potential(x []float64) (float64, error) {
	return (x[0]*x[0] + x[1]*x[1] + x[2]*x[2]) / 2, nil
}

func (n normal) Gradient(grad, x []float64) error {
	copy(grad, x)
	if n.onGradient != nil {
		n.onGradient(grad)
	}
	return nil
}

func slowNormal(perGradient time.Duration) normal {
	return normal{onGradient: func([]float64) { time.Sleep(perGradient) }}
}

// newTask returns a task with no warm-up, whose every draw takes one gradient.
func newTask(draws int) wire.Task {
	config := sampler.Config{Gamma: sampler.Fixed(1), Steps: sampler.Fixed(1), StepSize: sampler.Fixed(0.5)}
	return wire.Task{Lease: wire.Lease{ID: 7}, Spec: chain.Spec{Sampler: config, Seed: 1}, Goal: wire.Goal{Draws: draws}}
}

func run(ctx context.Context, runner slot.InProcess, task wire.Task) (reports []wire.Report, err error) {
	defer runner.Close()
	err = runner.Run(ctx, task, func(r wire.Report) bool {
		reports = append(reports, r)
		return true
	})
	return reports, err
}

// alone returns the block that a chain makes with no slot.
func alone(t *testing.T, target sampler.Target, draws int) chain.Block {
	return Must(chain.Open(target, newTask(draws).Spec, chain.State{}))(t).Advance(t.Context(), draws)
}

func TestALeaseGivesABlockEachSecondAndTheNextLeaseGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const draws, perGradient = 100, 30 * time.Millisecond
		runner, task := slot.InProcess{Target: slowNormal(perGradient)}, newTask(draws)
		began := time.Now()
		first := Must(run(t.Context(), runner, task))(t)
		// An iteration is never cut short, so each limit may be passed by one gradient.
		Near(t, "the lease's seconds", time.Since(began).Seconds(), 2, perGradient.Seconds())
		if len(first) != 2 || first[0].Ending != wire.NotEnded || first[1].Ending != wire.Returned || first[1].Lease != task.Lease {
			t.Fatalf("the reports are %+v", first)
		}
		Near(t, "the first block's seconds", first[0].Wall.Seconds(), 1, 2*perGradient.Seconds())
		if !slices.Equal(first[0].Names, []string{"x[1]", "x[2]", "x[3]"}) || first[1].Names != nil {
			t.Errorf("the reports have the names %q and %q", first[0].Names, first[1].Names)
		}

		task.State, task.NamesDigest = first[1].Block.To, wire.NamesDigest(first[0].Names)
		second := Must(run(t.Context(), runner, task))(t)
		if second[0].Names != nil {
			t.Error("names are sent to a coordinator that has them")
		}
		var got []float64
		for _, report := range slices.Concat(first, second) {
			got = append(got, report.Block.Parameter(0)...)
		}
		if want := alone(t, normal{}, draws).Parameter(0); !slices.Equal(got, want) {
			t.Errorf("the draws are %v, want %v", got, want)
		}
	})
}

func TestATaskStopsAtItsGoalInWarmup(t *testing.T) {
	task := newTask(10)
	task.Spec.Warmup, task.WarmupIterations = 50, 20
	reports := Must(run(t.Context(), slot.InProcess{Target: normal{}}, task))(t)
	if end := reports[len(reports)-1].Block.To; end.WarmupIterations != 20 || end.Draws != 0 {
		t.Errorf("the chain ends at %+v", end.Counts)
	}
}

func TestAStoppedWorkerHandsInItsWorkUnlessThatIsUnwanted(t *testing.T) {
	for cause, wantReports := range map[error]int{context.Canceled: 1, slot.ErrUnwanted: 0} {
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithCancelCause(t.Context())
			time.AfterFunc(500*time.Millisecond, func() { stop(cause) })
			reports, err := run(ctx, slot.InProcess{Target: slowNormal(30 * time.Millisecond)}, newTask(100))
			if len(reports) != wantReports || (err != nil) != (wantReports == 0) || err != nil && !errors.Is(err, slot.ErrUnwanted) {
				t.Errorf("after %q there are %d reports and the error %v", cause, len(reports), err)
			}
		})
	}
}

func TestATaskEndsWhenAReportCannotBeSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tries := 0
		Check(t, slot.InProcess{Target: slowNormal(30 * time.Millisecond)}.Run(t.Context(), newTask(100), func(wire.Report) bool {
			tries++
			return false
		}))
		if tries != 1 {
			t.Errorf("%d reports were tried", tries)
		}
	})
}

// started is a normal that begins far out, and records the sum of its coordinates before them.
type started struct{ normal }

func (started) Start(x []float64, _ *rand.Rand) { copy(x, []float64{10, 20, 30}) }
func (started) Names() []string                 { return []string{"sum", "b[1]", "b[2]", "b[3]"} }

func (started) Report(values, x []float64, _ uint64) {
	values[0] = x[0] + x[1] + x[2]
	copy(values[1:], x)
}

func TestASelectionKeepsColumnsOfTheSameDraws(t *testing.T) {
	for name, c := range map[string]struct {
		target    sampler.Target
		selection wire.Selection
		names     []string
		columns   []int
	}{
		"a plain target":       {normal{}, wire.Selection{Omit: []string{"x[2]"}}, []string{"x[1]", "x[3]"}, []int{0, 2}},
		"own start and values": {started{}, wire.Selection{Keep: []string{"sum", "b[3]"}}, []string{"sum", "b[3]"}, []int{0, 3}},
	} {
		task := newTask(5)
		task.Selection = c.selection
		report, whole := Must(run(t.Context(), slot.InProcess{Target: c.target}, task))(t)[0], alone(t, c.target, 5)
		if !slices.Equal(report.Names, c.names) {
			t.Fatalf("%s: the names are %q", name, report.Names)
		}
		for i, j := range c.columns {
			if !slices.Equal(report.Block.Parameter(i), whole.Parameter(j)) {
				t.Errorf("%s: %s has other draws than without a selection", name, c.names[i])
			}
		}
	}
}

func TestATaskThatDoesNotFitTheModelIsRefused(t *testing.T) {
	for says, spoil := range map[string]func(*wire.Task){
		"give every worker the same build": func(task *wire.Task) { task.NamesDigest = wire.NamesDigest([]string{"other"}) },
		`unknown parameter "y"`:            func(task *wire.Task) { task.Selection.Keep = []string{"y"} },
		"step size must be":                func(task *wire.Task) { task.Spec.Sampler.StepSize = sampler.Fixed(-1) },
	} {
		task := newTask(5)
		spoil(&task)
		_, err := run(t.Context(), slot.InProcess{Target: normal{}}, task)
		Fails(t, err, says)
	}
}

func TestAWrongGradientIsFoundOnlyAtAChainsStart(t *testing.T) {
	runner := slot.InProcess{Target: normal{onGradient: func(grad []float64) { grad[1] *= 2 }}, CheckGradient: true}
	task := newTask(5)
	_, err := run(t.Context(), runner, task)
	Fails(t, err, "the gradient does not match the potential")
	task.State = alone(t, runner.Target, 1).To
	Must(run(t.Context(), runner, task))(t)
}

func TestAPanicIsACrashThatNamesItsPlace(t *testing.T) {
	outOfRange := normal{onGradient: func(grad []float64) { grad[5] = 0 }}
	_, err := run(t.Context(), slot.InProcess{Target: outOfRange}, newTask(5))
	Fails(t, err, "panic: runtime error: index out of range", "slot_test.go:")
	if !errors.Is(err, slot.ErrCrashed) {
		t.Errorf("%v is not marked as a crash", err)
	}
}
