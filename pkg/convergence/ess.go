package convergence

import "math"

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

// These limits are posterior's.
const (
	minESSLength = 3 // the shortest split chain that has an ESS
	lagMargin    = 5 // the sum of autocorrelations stops this many lags short of the chain's length
)

// ess returns the effective sample size of the centred w.series, by Geyer's initial monotone sequence.
func (w *Workspace) ess(m moments) float64 {
	n, total := w.length, float64(len(w.series))
	pooled := m.within*float64(n-1)/float64(n) + m.between
	if n < minESSLength || !positiveAndFinite(pooled) {
		return math.NaN()
	}
	w.forget()
	rho := func(lag int) float64 { return 1 - (m.within-w.at(w.series, n, lag)/total)/pooled }

	// Sum pairs of autocorrelations while they are positive, never letting one exceed the last.
	lag := 0
	even := 1.0        // rho(lag)
	pair := 1 + rho(1) // rho(lag) + rho(lag+1)
	pairs := 0.0
	ceiling := math.Inf(1)
	for lag < n-lagMargin && pair > 0 {
		ceiling = min(ceiling, pair)
		pairs += ceiling
		lag += 2
		even = rho(lag)
		pair = even + rho(lag+1)
	}
	if lag == 0 {
		pairs = 1 // as posterior has it for chains too short or too antithetic to sum any pair
	}
	// The last even lag counts too, which steadies the estimate for antithetic chains.
	if pair < 0 {
		even = max(even, 0)
	}
	autocorrelationTime := -1 + 2*pairs + even
	// Like posterior, cap the ESS at total·log₁₀(total).
	return total / max(autocorrelationTime, 1/math.Log10(total))
}

func positiveAndFinite(v float64) bool { return v > 0 && !math.IsInf(v, 0) }
