package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Centres returns the centre m of the default prior, for a family that has no Transform: about the intercept that would fit the
// responses with no predictor. It has one entry for each of the layout's Intercepts. The weights and the offset may be nil.
// "Default priors" in docs/methods.md has the equations.
func (f *Family) Centres(y, weights, offset []float64) (centres []float64) {
	if offset == nil {
		offset = make([]float64, len(y))
	}
	if weights == nil {
		weights = slices.Repeat([]float64{1}, len(y))
	}
	if f.Counts {
		return []float64{centreOfCounts(y, weights, offset)}
	}
	link, total, meanOffset := f.probabilityLink(), floats.Sum(weights), stat.Mean(offset, weights)
	// Half an observation on each side keeps a share from 0 and 1.
	share := func(count float64) float64 { return (count + 0.5) / (total + 1) }
	switch {
	case f.categories != nil:
		counts := make([]float64, len(f.categories))
		for row, category := range y {
			counts[int(category)] += weights[row]
		}
		for _, atMost := range floats.CumSum(counts, counts)[:len(counts)-1] {
			centres = append(centres, -link.quantile(share(atMost))-meanOffset)
		}
		return centres
	case f.TakesTrials:
		return []float64{link.quantile(share(floats.Dot(weights, y))) - meanOffset}
	default:
		return []float64{link.quantile(stat.Mean(y, weights)) - meanOffset}
	}
}

// centreOfCounts returns the lesser of two estimates of the mean of Xβ, each of which can only be too high. The log of the
// overall rate is too high where the rates vary widely, and the mean of the logs where most counts are 0. Half a count keeps both finite.
func centreOfCounts(y, weights, offset []float64) float64 {
	logExposures, logRates := make([]float64, len(y)), make([]float64, len(y))
	for row, count := range y {
		logExposures[row] = offset[row] + math.Log(weights[row])
		logRates[row] = math.Log(count+0.5) - offset[row]
	}
	return min(math.Log(floats.Dot(weights, y)+0.5)-floats.LogSumExp(logExposures), stat.Mean(logRates, weights))
}

// probabilityLink returns the link of a family that has one of the probabilityLinks.
func (f *Family) probabilityLink() probabilityLink {
	return probabilityLinks[slices.Index(f.Links(), f.Link)]
}
