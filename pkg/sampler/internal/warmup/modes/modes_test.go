package modes

import (
	"errors"
	"math"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// wells has Φ = height·(x₀² − 1)² + x₁²/18, with modes at (±1, 0), and no support beyond |x₀| = 5.
type wells struct {
	height      float64
	abandoned   bool
	evaluations int
}

func (w *wells) Abandoned() bool { return w.abandoned }

func (w *wells) Evaluate(grad, x []float64) (float64, error) {
	w.evaluations++
	if math.Abs(x[0]) > 5 {
		return 0, errors.New("outside the support")
	}
	excess := x[0]*x[0] - 1
	grad[0], grad[1] = 4*w.height*x[0]*excess, x[1]/9
	return w.height*excess*excess + x[1]*x[1]/18, nil
}

var starts = [][]float64{{2.5, 1}, {6, 0}, {-0.7, -2}, {1.3, 3}, {-2.2, 0.5}}

func TestEachModeIsFoundOnceAndEveryGradientIsCounted(t *testing.T) {
	target := &wells{height: 20}
	found, gradients := Search(target, starts)
	if len(found) != 2 || gradients != target.evaluations {
		t.Fatalf("%d gradients were counted and %d taken, to find %+v", gradients, target.evaluations, found)
	}
	sd := 1 / math.Sqrt(8*target.height) // from the second derivative at a mode
	for k, x := range []float64{1, -1} {
		Near(t, "the position", found[k].X[0], x, sd/5)
		Near(t, "the log of the scale", math.Log(found[k].Scale[0]), math.Log(sd), 0.5)
	}
}

func TestALowBarrierSeparatesNoModes(t *testing.T) {
	if found, _ := Search(&wells{height: 2}, starts); len(found) != 1 {
		t.Errorf("it found %+v", found)
	}
}

func TestAnAbandonedSearchStopsAtItsStarts(t *testing.T) {
	if found, gradients := Search(&wells{height: 20, abandoned: true}, starts); len(found) != 0 || gradients != len(starts) {
		t.Errorf("it spent %d gradients to find %+v", gradients, found)
	}
}

func TestModesAreKeptWithinTheErrorOfTheirMass(t *testing.T) {
	// In two dimensions the error allowed is 3.
	x := make([]float64, 2)
	kept := PossiblyAbove([]Mode{{X: x, LogMass: -12.9}, {X: x, LogMass: -13.1}, {X: x, LogMass: 0}}, -10)
	if len(kept) != 2 || kept[0].LogMass != 0 || kept[1].LogMass != -12.9 {
		t.Errorf("it kept %+v", kept)
	}
}
