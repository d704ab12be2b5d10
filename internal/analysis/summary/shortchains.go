package summary

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// capESS limits the effective sample sizes of many short chains to those of [essBetweenChains], and widens the Monte Carlo
// standard errors to match. The usual ESS sums autocorrelations only up to the chains' length, so it can be far too high.
func capESS(s *convergence.Summary, chains [][]float64) {
	ofMean := essBetweenChains(chains, identity)
	ofVariance := essBetweenChains(chains, func(x float64) float64 { return (x - s.Mean) * (x - s.Mean) })
	s.MCSEMean *= math.Sqrt(max(1, s.ESSMean/ofMean))
	s.MCSESD *= math.Sqrt(max(1, s.ESSVar/ofVariance))
	s.ESSMean = min(s.ESSMean, ofMean)
	s.ESSBulk = min(s.ESSBulk, ofMean)
	s.ESSVar = min(s.ESSVar, ofVariance)
	s.ESSTail = min(s.ESSTail, ofVariance)
}

// essBetweenChains returns the number of independent draws whose mean of f(x) would be as precise as the chains' mean.
// The mean of M independent chains has the variance Var(chain means)/M, so
//
//	ESS = M × Var(f(x)) / Var(chain means of f(x)).
func essBetweenChains(chains [][]float64, f func(float64) float64) float64 {
	var all, means []float64
	for _, chain := range chains {
		start := len(all)
		for _, x := range chain {
			all = append(all, f(x))
		}
		means = append(means, stat.Mean(all[start:], nil))
	}
	return float64(len(chains)) * stat.Variance(all, nil) / stat.Variance(means, nil)
}
