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
func (s Source) whyUnjudged(m measurement, rhat float64, chains [][]float64) stored.Unjudged {
	p := m.parameter
	switch {
	case p.Constant:
		return stored.Constant
	case !p.Mean.Defined() || !p.SD.Defined():
		if s.DerivingThrew {
			return ""
		}
		return stored.NotFinite
	case rhat <= convergence.MaxRhat && p.ESSBulk >= convergence.MinESS && !(p.ESSTail < convergence.MinESS) && len(m.frozen) == 0:
		return "" // it passes, so the verdict may as well cover it
	case constantButForRounding(chains):
		return stored.Constant
	case hasAtoms(chains):
		return stored.Discrete
	default:
		return ""
	}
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
