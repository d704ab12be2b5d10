// This file moves chains out of regions of negligible mass. See "Stranded chains" in docs/methods.md.

package crosschain

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// negligibleLogMass is how far the upper bound of a chain's log mass must lie below the greatest
// lower bound for the chain to be stranded. Its region is then due less than one draw in 100,000.
const negligibleLogMass = 12

// A logMass bounds the log of the mass of the region that a chain was in, up to a constant.
type logMass struct{ lower, upper float64 }

// logMasses has the bounds for each chain of a meeting.
type logMasses map[*Scheme]logMass

func estimateMasses(chains []*Scheme) logMasses {
	masses := make(logMasses, len(chains))
	for _, s := range chains {
		masses[s] = s.estimateMass()
	}
	return masses
}

// estimateMass is equation (W18): a region's log mass is its entropy less its mean Φ.
//
// Along each axis of the metric, the entropy lies between −log sd(gradient) and log sd(q), up to a constant. The two are
// equal for a Gaussian that the metric fits, and their mean does not depend on how much of the region the chain has seen.
// A chain that did not move is taken to be in a region no wider than the metric.
func (s *Scheme) estimateMass() logMass {
	// The mean of Φ is allowed standardErrors, for a chain that gives one independent value in iterationsPerDraw.
	const standardErrors, iterationsPerDraw = 3, 4
	// entropyDraws give each axis its entropy to within about a tenth.
	const entropyDraws = 32
	n := float64(s.sums.iterations)
	estimate := s.Metric.LogDet() - s.sums.meanPotential
	margin := standardErrors * math.Sqrt(s.sums.potentialSquares/n*iterationsPerDraw/n)
	draws, enough := s.Window.CentredSubset(s.Options.Dim, entropyDraws)
	switch {
	case n == 0:
		return logMass{lower: math.Inf(-1), upper: math.Inf(1)}
	case !enough:
		return logMass{lower: math.Inf(-1), upper: estimate + margin}
	}
	whitened := draws.Whitened(s.Metric)
	gradVariances := whitened.Grad.MeanSquares()
	for i, variance := range whitened.X.MeanSquares() {
		// A quarter of the log of a variance is half the log of a standard deviation.
		if logRatio := math.Log(variance / gradVariances[i]); vec.Finite(logRatio) {
			estimate += logRatio / 4
			margin += max(0, math.Log(variance*gradVariances[i])) / 4
		}
	}
	return logMass{lower: estimate - margin, upper: estimate + margin}
}

// findStranded returns the chains that have come to rest in a region of negligible mass. A chain whose
// Φ is still falling fast is left alone, as it may be on its way to a mode that the others have missed.
func findStranded(chains []*Scheme, masses logMasses) (stranded []*Scheme) {
	// stagesToCatchUp is how many more stages of its present fall in Φ a chain is credited with.
	const stagesToCatchUp = 2
	greatestLower := math.Inf(-1)
	for _, s := range chains {
		greatestLower = max(greatestLower, masses[s].lower)
	}
	for _, s := range chains {
		fall := max(0, s.previousPotential-s.sums.meanPotential)
		if masses[s].upper+stagesToCatchUp*fall < greatestLower-negligibleLogMass {
			stranded = append(stranded, s)
		}
	}
	return stranded
}

// relocate gives each stranded chain the position and the adaptation of a chain of the
// heaviest cluster. The stranded chain keeps its own random stream, so the two soon part.
func relocate(stranded []*Scheme, clusters []*cluster, masses logMasses) {
	heaviest, greatestLower := clusters[0], math.Inf(-1)
	for _, c := range clusters {
		for _, s := range c.chains {
			if lower := masses[s].lower; lower > greatestLower {
				heaviest, greatestLower = c, lower
			}
		}
	}
	for k, s := range stranded {
		host := heaviest.chains[k%len(heaviest.chains)]
		copy(s.chain.Current().X, host.chain.Current().X)
		s.copyAdaptation(host)
		s.previousPotential = math.Inf(1)
	}
}
