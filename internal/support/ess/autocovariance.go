package ess

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// Lags are computed a few at a time, in pieces that stay in the first-level cache.
	lagsAtOnce = 4
	pieceSize  = 2048
	// directLags is about where one Fourier transform becomes cheaper than more dot products.
	directLags = 768
)

// autocovariance computes lagged products only as far as they are asked for.
type autocovariance struct {
	known []float64 // by lag

	// Scratch for transform.
	fft          *fourier.FFT
	padded       []float64
	coefficients []complex128
}

// forget discards the known lags, for a new series.
func (a *autocovariance) forget() { a.known = a.known[:0] }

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

// extend finds the next lags by dot products: a quarter as many lags as are known, or lagsAtOnce if that is more.
func (a *autocovariance) extend(series []float64, n int) {
	first := len(a.known)
	a.known = append(a.known, make([]float64, max(lagsAtOnce, first/4))...)
	for ; len(series) > 0; series = series[n:] {
		for start := 0; start < n; start += pieceSize {
			for lag := first; lag < len(a.known) && start+lag < n; lag++ {
				end := min(start+pieceSize, n-lag)
				a.known[lag] += vec.Dot(series[start:end], series[start+lag:])
			}
		}
	}
}

// transform finds every lag, from the chains' summed power spectrum.
func (a *autocovariance) transform(series []float64, n int) {
	// A power of 2 that is at least 2n, so that no lag wraps round.
	size := 1 << bits.Len(uint(2*n-1))
	if a.fft == nil || a.fft.Len() != size {
		a.fft = fourier.NewFFT(size)
	}
	a.padded = slices.Grow(a.padded[:0], size)[:size]
	a.coefficients = slices.Grow(a.coefficients[:0], size/2+1)[:size/2+1]
	a.known = slices.Grow(a.known[:0], size/2+1)[:size/2+1]
	power := a.known // borrowed until the lags overwrite it
	clear(power)
	for ; len(series) > 0; series = series[n:] {
		copy(a.padded, series[:n])
		clear(a.padded[n:])
		for k, c := range a.fft.Coefficients(a.coefficients, a.padded) {
			power[k] += real(c)*real(c) + imag(c)*imag(c)
		}
	}
	for k, p := range power {
		a.coefficients[k] = complex(p/float64(size), 0)
	}
	copy(a.known, a.fft.Sequence(a.padded, a.coefficients))
}
