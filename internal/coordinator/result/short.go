package result

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// capESS holds the ESS of many short chains to what the scatter of their means allows.
// Autocorrelations are cut off at the chains' length, so the usual ESS can be far too high.
func capESS(s *convergence.Summary, chains [][]float64) {
	between := func(f func(float64) float64) float64 {
		var all, means []float64
		for _, chain := range chains {
			for _, x := range chain {
				all = append(all, f(x))
			}
			means = append(means, stat.Mean(all[len(all)-len(chain):], nil))
		}
		return float64(len(chains)) * stat.Variance(all, nil) / stat.Variance(means, nil)
	}
	ofMean, ofVariance := between(func(x float64) float64 { return x }), between(func(x float64) float64 { return (x - s.Mean) * (x - s.Mean) })
	s.MCSEMean *= math.Sqrt(max(1, s.ESSMean/ofMean))
	s.MCSESD *= math.Sqrt(max(1, s.ESSVar/ofVariance))
	s.ESSMean, s.ESSBulk = min(s.ESSMean, ofMean), min(s.ESSBulk, ofMean)
	s.ESSVar, s.ESSTail = min(s.ESSVar, ofVariance), min(s.ESSTail, ofVariance)
}
