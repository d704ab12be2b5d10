package convergence

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/ess"
)

// splitRhat returns the split R-hat of chains of the given length.
func splitRhat(m ess.Moments, length int) float64 {
	return math.Sqrt(m.Between/m.Within + float64(length-1)/float64(length))
}

// NestedRhat returns the nested R-hat of Margossian and others (2024), which
// judges many short chains. Each run of groupSize chains must share a start.
func NestedRhat(chains [][]float64, groupSize int) float64 {
	n := shortest(chains)
	if n == 0 || groupSize < 1 || len(chains)%groupSize != 0 || len(chains) < 2*groupSize {
		return math.NaN()
	}
	groupMeans := make([]float64, len(chains)/groupSize)
	chainMeans := make([]float64, groupSize)
	within := 0.0 // over the groups, the sum of the variance within their chains and that between them
	for g := range groupMeans {
		for i, c := range chains[g*groupSize:][:groupSize] {
			chainMeans[i] = mean(c[:n])
			within += variance(c[:n]) / float64(groupSize)
		}
		groupMeans[g] = mean(chainMeans)
		within += variance(chainMeans)
	}
	return math.Sqrt(1 + variance(groupMeans)/(within/float64(len(groupMeans))))
}
