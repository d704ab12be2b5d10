package ess

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const chains = 4

// autoregressive returns chains of length n and variance 1, end to end, with lag-one correlation rho.
func autoregressive(n int, rho float64) []float64 {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	x := make([]float64, chains*n)
	for i := range x {
		x[i] = random.NormFloat64()
		if i%n > 0 {
			x[i] = rho*x[i-1] + math.Sqrt(1-rho*rho)*x[i]
		}
	}
	return x
}

// ofSeries centres chains of length n, and returns their ESS.
func ofSeries(series []float64, n int) float64 {
	var m Moments
	var means []float64
	for chain := range slices.Chunk(series, n) {
		mean, variance := stat.MeanVariance(chain, nil)
		floats.AddConst(-mean, chain)
		m.Within += variance / chains
		means = append(means, mean)
	}
	m.Between = stat.Variance(means, nil)
	return new(Estimator).Of(series, n, m)
}

func TestESSIsThatOfTheClosedForm(t *testing.T) {
	const n = 50_000
	for _, rho := range []float64{-0.5, 0, 0.8} {
		want := chains * n * (1 - rho) / (1 + rho)
		Near(t, fmt.Sprint("the ESS at ", rho), ofSeries(autoregressive(n, rho), n), want, 0.05*want)
	}
}

// The lengths lie on both sides of a word's, and the slowest chains need more lags than are counted.
func TestAnIndicatorHasTheESSOfItsZerosAndOnes(t *testing.T) {
	var e Estimator
	for _, n := range []int{7, 63, 64, 65, 128, 1001, 3 * countedLags} {
		for _, rho := range []float64{-0.5, 0.6, 0.99, 0.99999} {
			x := autoregressive(n, rho)
			threshold := slices.Sorted(slices.Values(x))[len(x)/3]
			series := make([]float64, len(x))
			var ones []int
			for i, v := range x {
				if v <= threshold {
					series[i] = 1
					ones = append(ones, i)
				}
			}
			want := ofSeries(series, n)
			Near(t, fmt.Sprintf("the ESS of %d draws at %v", n, rho), e.OfIndicator(series, n, slices.Values(ones)), want, 1e-9*want)
		}
	}
}

func TestAConstantIndicatorHasNoESS(t *testing.T) {
	const n = 2 * minESSLength
	all := make([]int, chains*n)
	for i := range all {
		all[i] = i
	}
	for _, ones := range [][]int{nil, all} {
		if size := new(Estimator).OfIndicator(make([]float64, len(all)), n, slices.Values(ones)); !math.IsNaN(size) {
			t.Errorf("with %d ones, the ESS is %v", len(ones), size)
		}
	}
}
