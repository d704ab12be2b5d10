package convergence

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// ess returns the effective sample size of the centred w.series, by Geyer's initial monotone sequence.
func (w *Workspace) ess(m moments) float64 {
	n, total := w.length, float64(len(w.series))
	pooled := m.within*float64(n-1)/float64(n) + m.between
	if n < 3 || !(pooled > 0) || math.IsInf(pooled, 0) {
		return math.NaN()
	}
	w.known = w.known[:0]
	rho := func(lag int) float64 { return 1 - (m.within-w.at(w.series, n, lag)/total)/pooled }

	// Sum pairs of autocorrelations while they are positive, never letting one exceed the last.
	even, pair := 1.0, 1+rho(1)
	lag, pairs, ceiling := 0, 0.0, math.Inf(1)
	for lag < n-5 && pair > 0 {
		ceiling = min(ceiling, pair)
		pairs += ceiling
		lag += 2
		even = rho(lag)
		pair = even + rho(lag+1)
	}
	if lag == 0 {
		pairs = 1 // as posterior has it for chains too short or too antithetic to sum any pair
	}
	if pair < 0 {
		even = max(even, 0)
	}
	return total / max(-1+2*pairs+even, 1/math.Log10(total))
}

const (
	// Lags are computed a few at a time, in pieces that stay in the first-level cache.
	lagsAtOnce = 4
	pieceSize  = 2048
	// directLags is about where one Fourier transform becomes cheaper than more dot products.
	directLags = 768
)

// autocovariance computes lagged products only as far as they are asked for.
type autocovariance struct {
	known        []float64
	fft          *fourier.FFT
	padded       []float64
	coefficients []complex128
}

// at returns Σ x[t]·x[t+lag], summed over the chains of length n in series.
func (a *autocovariance) at(series []float64, n, lag int) float64 {
	for lag >= len(a.known) {
		if len(a.known) >= directLags {
			a.transform(series, n)
		} else {
			a.extend(series, n)
		}
	}
	return a.known[lag]
}

func (a *autocovariance) extend(series []float64, n int) {
	first := len(a.known)
	a.known = append(a.known, make([]float64, max(lagsAtOnce, first/4))...)
	for ; len(series) > 0; series = series[n:] {
		for start := 0; start < n; start += pieceSize {
			for lag := first; lag < len(a.known) && start+lag < n; lag++ {
				a.known[lag] += vec.Dot(series[start:min(start+pieceSize, n-lag)], series[start+lag:])
			}
		}
	}
}

// transform finds every lag, from the chains' summed power spectrum.
func (a *autocovariance) transform(series []float64, n int) {
	size := 1 << bits.Len(uint(2*n-1))
	if a.fft == nil || a.fft.Len() != size {
		a.fft = fourier.NewFFT(size)
	}
	a.padded, a.coefficients = resize(a.padded, size), resize(a.coefficients, size/2+1)
	a.known = resize(a.known, size/2+1)
	power := a.known
	clear(power)
	for ; len(series) > 0; series = series[n:] {
		clear(a.padded[copy(a.padded, series[:n]):])
		for k, c := range a.fft.Coefficients(a.coefficients, a.padded) {
			power[k] += real(c)*real(c) + imag(c)*imag(c)
		}
	}
	for k, p := range power {
		a.coefficients[k] = complex(p/float64(size), 0)
	}
	copy(a.known, a.fft.Sequence(a.padded, a.coefficients))
}
