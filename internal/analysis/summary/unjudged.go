// This file finds the values that R-hat and ESS cannot judge. See "Values that are set apart" in docs/methods.md.

package summary

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// whyUnjudged says why a derived value plays no part in the verdict, or returns "" if it does. A derived value is a function of
// the parameters and of fresh random numbers, so chains that agree on the parameters are sampling its posterior too.
// But the parameters may not all be stored, so a value on which the chains plainly disagree is never set apart.
func (s Source) whyUnjudged(w *convergence.Workspace, m measurement, rhat float64, chains [][]float64) stored.Unjudged {
	p := m.parameter
	switch {
	case p.Constant:
		return stored.Constant
	case !p.Mean.Defined() || !p.SD.Defined():
		ranked := w.Summarize(madeFinite(chains))
		if s.DerivingThrew || !ranked.Constant && plainlyDisagree(ranked.Rhat, ranked.ESSBulk) {
			return ""
		}
		return stored.NotFinite
	case rhat <= convergence.MaxRhat && p.ESSBulk >= convergence.MinESS && !(p.ESSTail < convergence.MinESS) && len(m.frozen) == 0:
		return "" // it passes, so the verdict may as well cover it
	case constantButForRounding(chains):
		return stored.Constant
	case !plainlyDisagree(rhat, float64(p.ESSBulk)) && hasAtoms(chains):
		return stored.Discrete
	default:
		return ""
	}
}

// plainlyDisagree reports whether R-hat and ESS are worse than a rare outcome would make them.
func plainlyDisagree(rhat, ess float64) bool {
	// Chains in different modes have an ESS of about their number. An outcome that lasts for 1% of the draws, once, leaves 100.
	const leastESS = 50
	return rhat > suspectRhat || !(ess >= leastESS)
}

// madeFinite returns draws of the same ranks, with NaN below all others.
func madeFinite(chains [][]float64) [][]float64 {
	finite := make([][]float64, len(chains))
	for c, chain := range chains {
		finite[c] = make([]float64, len(chain))
		for i, x := range chain {
			finite[c][i] = math.Atan(x)
			if math.IsNaN(x) {
				finite[c][i] = -math.Pi
			}
		}
	}
	return finite
}

// constantButForRounding reports whether all draws are equal in their leading digits, as the diagonal of a correlation matrix is.
func constantButForRounding(chains [][]float64) bool {
	// relativeRange is about fifty times the precision of a float64, which allows for a sum of many rounded terms.
	const relativeRange = 1e-14
	least, greatest := math.Inf(1), math.Inf(-1)
	for _, chain := range chains {
		least, greatest = min(least, slices.Min(chain)), max(greatest, slices.Max(chain))
	}
	return greatest-least <= relativeRange*math.Abs(greatest)
}

// hasAtoms reports whether the draws come back to exactly a value that they had, in the same chain or another.
// A continuous quantity repeats a value only while its chain stands still.
func hasAtoms(chains [][]float64) bool {
	var visited []float64
	for _, chain := range chains {
		visited = append(visited, slices.Compact(slices.Clone(chain))...)
	}
	slices.Sort(visited)
	visits := len(visited)
	return len(slices.Compact(visited)) < visits
}
