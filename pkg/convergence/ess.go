package convergence

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/ess"
)

// ESS returns the effective sample size for the mean of f(x).
func (w *Workspace) ESS(chains [][]float64, f func(float64) float64) float64 {
	w.load(chains)
	if !w.usable() || w.length < minSplitLength {
		return math.NaN()
	}
	for i := range w.series {
		w.series[i] = f(w.x[i])
	}
	return w.ess(w.centre())
}

// essOfDraws returns the ESS of x.
func (w *Workspace) essOfDraws() float64 {
	copy(w.series, w.x)
	return w.ess(w.centre())
}

// essOfSquares returns the ESS of (x − mean)².
func (w *Workspace) essOfSquares(mean float64) float64 {
	for i := range w.series {
		w.series[i] = (w.x[i] - mean) * (w.x[i] - mean)
	}
	return w.ess(w.centre())
}

// essBelow returns the ESS of the indicator of x ≤ quantile.
func (w *Workspace) essBelow(quantile float64) float64 {
	for i, v := range w.x[:len(w.series)] {
		below := 0 // an integer, which the compiler sets without a branch
		if v <= quantile {
			below = 1
		}
		w.series[i] = float64(below)
	}
	return w.ess(w.centre())
}

// ess returns the effective sample size of the centred w.series.
func (w *Workspace) ess(m ess.Moments) float64 { return w.estimator.Of(w.series, w.length, m) }
