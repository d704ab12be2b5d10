package warmup

import (
	"math"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// acceptanceAt is 2Ψ(−h^2.5), by way of the error function.
func acceptanceAt(h float64) float64 { return math.Erfc(math.Pow(h, 2.5) / math.Sqrt2) }

func TestTwoUpdatesFollowHoffmanAndGelmansFormulas(t *testing.T) {
	d := NewDualAverager(0.5, 0.2)
	d.Update(0.3)
	d.Update(-0.1)
	first := math.Log(0.5) - 1/0.2*0.3/11
	second := math.Log(0.5) - math.Sqrt2/0.2*(0.3-0.1)/12
	weight := math.Pow(2, -0.75)
	Near(t, "h", d.Current(), math.Exp(second), 1e-14)
	Near(t, "the average h", d.Average(), math.Exp(weight*second+(1-weight)*first), 1e-14)
}

func TestDualAveragingMeetsTheTargetFromFarAway(t *testing.T) {
	for _, start := range []float64{0.01, 30} {
		d := NewDualAverager(start, WeakShrinkage)
		for range 5000 {
			d.Update(DefaultTarget - acceptanceAt(d.Current()))
		}
		// Shrinkage leaves a bias of κ₀·|log(h/start)|/√n, which is 0.005 here.
		Near(t, "the acceptance", acceptanceAt(d.Average()), DefaultTarget, 0.01)
	}
}

func TestTheStepFactorInvertsTheAcceptanceCurve(t *testing.T) {
	Near(t, "the factor", StepFactor(acceptanceAt(0.6), acceptanceAt(0.8)), 0.75, 1e-9)
}

func TestLargeErrorsRaiseTheTargetUpToALimit(t *testing.T) {
	for errors, want := range map[int]float64{0: 0.76, 5: 0.8, 500: 0.95} {
		Near(t, "the target", RaisedTarget(8, errors, 900), want, 1e-12)
	}
}

func TestAFrozenLFollowsOnlyALargeChangeOfStepSize(t *testing.T) {
	for h, want := range map[float64]int{0.1: 20, 0.095: 20, 0.08: 25, 0.2: 10} {
		a := Adapter{State: &State{Settings: Settings{Steps: 20}}, Estimates: Estimates{Time: 2}}
		a.KeepTime(h)
		if a.Steps != want {
			t.Errorf("T = 2 at h = %v gives %d steps, want %d", h, a.Steps, want)
		}
	}
}
