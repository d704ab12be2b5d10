package multilevel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// oneWayMoments integrates y ~ (1 | g) over τ and σ, given which all else is normal. The intercept is flat, τ is
// half-Student(3, 0, 2) and σ is exponential(1). It returns the mean and sd of the intercept, τ, σ and each effect.
func oneWayMoments(levels [][]float64) (means, sds []float64) {
	const nodes = 300
	first, second := make([]float64, 3+len(levels)), make([]float64, 3+len(levels))
	counts, centres, within, rows := make([]float64, len(levels)), make([]float64, len(levels)), 0.0, 0.0
	for j, y := range levels {
		counts[j], centres[j] = float64(len(y)), stat.Mean(y, nil)
		within += counts[j] * stat.PopVariance(y, nil)
		rows += counts[j]
	}
	freedom := rows - float64(len(levels))
	pooled, total := math.Sqrt(within/freedom), 0.0
	for i := range nodes * nodes {
		// Both are evenly spaced in their logarithms.
		tau := math.Exp(-13 + 18*float64(i/nodes)/nodes)
		sigma := pooled * math.Exp((16*float64(i%nodes)/nodes-8)/math.Sqrt(2*freedom))
		logDensity := -freedom*math.Log(sigma/pooled) - (within/(sigma*sigma)-freedom)/2 - sigma - 2*math.Log1p(tau*tau/12) + math.Log(tau*sigma)
		weights, precision := make([]float64, len(levels)), 0.0
		for j := range levels {
			weights[j] = 1 / (tau*tau + sigma*sigma/counts[j])
			precision += weights[j]
		}
		intercept := stat.Mean(centres, weights)
		for j, w := range weights {
			logDensity += (math.Log(w) - w*(centres[j]-intercept)*(centres[j]-intercept)) / 2
		}
		density := math.Exp(logDensity) / math.Sqrt(precision)
		total += density
		add := func(k int, mean, variance float64) {
			first[k] += density * mean
			second[k] += density * (mean*mean + variance)
		}
		add(0, intercept, 1/precision)
		add(1, tau, 0)
		add(2, sigma, 0)
		for j, w := range weights {
			share := tau * tau * w
			add(3+j, share*(centres[j]-intercept), tau*tau*(1-share)+share*share/precision)
		}
	}
	for k := range first {
		means = append(means, first[k]/total)
		sds = append(sds, math.Sqrt(second[k]/total-means[k]*means[k]))
	}
	return means, sds
}

func TestAOneWayModelMatchesQuadrature(t *testing.T) {
	Arithmetic(t)
	for _, tau := range []float64{0, 5} {
		random := rand.New(rand.NewPCG(8, 8))
		csv, levels := "y,g\n", [][]float64(nil)
		for j, count := range []int{1, 1, 1, 2, 3, 5, 10, 20, 50, 200, 1000, 3000} {
			effect := tau * random.NormFloat64()
			levels = append(levels, nil)
			for range count {
				y := 10 + effect + random.NormFloat64()
				levels[j] = append(levels[j], y)
				csv += fmt.Sprintf("%v,%d\n", y, j)
			}
		}
		b := Must(model{csv: csv, formula: "y ~ (1 | g)", prior: "flat; sd=student_t(3,0,2); sigma=exponential(1)"}.build(t))(t)
		means, sds := oneWayMoments(levels)
		// So many draws leave a Monte Carlo error under a third of the tolerance, even in the sd of a heavy tail.
		for j, draws := range b.sample(t, 1, 4, 1000, 25_000, 1).Draws {
			got := convergence.Summarize(draws)
			Near(t, fmt.Sprintf("at τ = %v, the mean of %s", tau, b.names[j]), got.Mean, means[j], 0.05*sds[j])
			Near(t, fmt.Sprintf("at τ = %v, the sd of %s", tau, b.names[j]), got.SD, sds[j], 0.05*sds[j])
		}
	}
}
