package summary

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// capESS holds the ESS of many short chains to what the scatter of their means allows.
// Autocorrelations are cut off at the chains' length, so the usual ESS can be far too high.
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

// essBetweenChains returns the number of independent draws whose mean of f(x) would be as precise as that of the chains.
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
