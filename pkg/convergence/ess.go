package convergence

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/support/ess"
	"github.com/maltgrid/maltgrid/internal/vec"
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
	copy(w.series, w.x)
	floats.AddConst(-mean, w.series)
	vec.Mul(w.series, w.series, w.series)
	return w.ess(w.centre())
}

// essBelow returns the ESS of the indicator of x ≤ quantile, from the sorted draws.
func (w *Workspace) essBelow(quantile float64) float64 {
	w.keepSplit(len(w.series))
	// The opposite indicator has the same ESS, so whichever has fewer ones is used.
	below := w.countUpTo(quantile)
	ones := w.order[:below]
	if 2*below > len(w.order) {
		ones = w.order[below:]
	}
	return w.estimator.OfIndicator(w.series, w.length, indicesOf(ones))
}

// ess returns the effective sample size of the centred w.series.
func (w *Workspace) ess(m ess.Moments) float64 { return w.estimator.Of(w.series, w.length, m) }
