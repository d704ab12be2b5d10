// Package ess estimates an effective sample size by Geyer's initial monotone sequence, as Stan does.
package ess

import (
	"iter"
	"math"
)

// Moments are the mean variance within some chains, and the variance of their means.
type Moments struct{ Within, Between float64 }

// These limits are those of the R package posterior.
const (
	minESSLength = 3 // the shortest split chain that has an ESS
	lagMargin    = 5 // the sum of autocorrelations stops this many lags short of the chain's length
)

// An Estimator keeps scratch memory from one series to the next. The zero value is ready.
type Estimator struct {
	autocovariance
	indicator indicator
}

// Of returns the effective sample size of centred chains of length n, which lie end to end in series.
func (e *Estimator) Of(series []float64, n int, m Moments) float64 {
	e.forget()
	return geyer(len(series), n, m, func(lag int) float64 { return e.at(series, n, lag) })
}

// OfIndicator returns the effective sample size of two or more chains of length n, which lie end to end and are 0 except
// at the positions in ones. scratch must be as long as all the chains, and may be overwritten.
func (e *Estimator) OfIndicator(scratch []float64, n int, ones iter.Seq[int]) float64 {
	e.forget()
	e.indicator.set(len(scratch)/n, n, ones)
	return geyer(len(scratch), n, e.indicator.moments(), func(lag int) float64 {
		if lag < countedLags {
			return e.indicator.product(lag)
		}
		if len(e.known) == 0 {
			e.indicator.unpack(scratch)
			e.transform(scratch, n)
		}
		return e.known[lag]
	})
}

// geyer returns the effective sample size of the given number of draws in chains of length n. At each lag, product gives
// Σ x[t]·x[t+lag] over the centred chains.
func geyer(draws, n int, m Moments, product func(lag int) float64) float64 {
	total := float64(draws)
	pooled := m.Within*float64(n-1)/float64(n) + m.Between
	if n < minESSLength || !positiveAndFinite(pooled) {
		return math.NaN()
	}
	rho := func(lag int) float64 { return 1 - (m.Within-product(lag)/total)/pooled }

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
