package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// The sampling variance 1/A with which the data measure a unit's effects comes from the residuals, and from the effects
// of the finer terms, which are integrated out. For an estimator with fixed weights, it is linear in those variance
// components. So the variance ratio ρ of (M5) is a weighted sum of them, and this file finds the weights ω by (M14).
//
// The components are listed in this order: the residual variance ratio r, and then the lower triangle of each term's Σ,
// row by row, from the finest term to the coarsest. So the components of the terms finer than k are a prefix of the list.

const (
	// residualComponent is the index of r among the variance components.
	residualComponent = 0
	// beforeAllTerms stands in for the number of a term where the coefficients are meant: every term is finer than they are.
	beforeAllTerms = -1
)

// numComponentsFinerThan returns the number of variance components of the residuals and of the terms finer than k, given the
// number of columns of each term. That is also the index of the first component of term k.
func numComponentsFinerThan(k int, widths []int) int {
	count := residualComponent + 1
	for _, width := range widths[k+1:] {
		count += width * (width + 1) / 2
	}
	return count
}

// componentWeights accumulates the weights ω of the units of one term, or of the coefficients' directions.
type componentWeights struct {
	*Elimination
	term int
	// ofComponent holds, for each variance component, the weight of each unit.
	ofComponent [][]float64
}

func (e *Elimination) newComponentWeights(k, units int) *componentWeights {
	w := &componentWeights{Elimination: e, term: k, ofComponent: make([][]float64, numComponentsFinerThan(k, e.widths()))}
	for component := range w.ofComponent {
		w.ofComponent[component] = make([]float64, units)
	}
	return w
}

// eachComponent visits the weights of each entry Σ[a,b] of term f with a ≥ b. count is how often the entry stands in Σ.
func (w *componentWeights) eachComponent(f int, visit func(weights []float64, a, b int, count float64)) {
	component := numComponentsFinerThan(f, w.widths())
	for a := range w.terms[f].Columns {
		for b := range a {
			visit(w.ofComponent[component+b], a, b, 2)
		}
		visit(w.ofComponent[component+a], a, a, 1)
		component += a + 1
	}
}

// addUnit adds (M14) for one of a unit's columns, which has the regression coefficients m and the given information.
// width is the number of columns over which the unit's weights are averaged.
func (w *componentWeights) addUnit(unit int, m []float64, information float64, width int) {
	if information <= 0 {
		return
	}
	precisionTimesM := w.PrecisionTimes(m)
	for f := w.term + 1; f < len(w.terms); f++ {
		w.eachComponent(f, func(weights []float64, a, b int, count float64) {
			sumOverLevels := vec.Dot(w.ofColumn(f, a, precisionTimesM), w.ofColumn(f, b, precisionTimesM))
			weights[unit] += count * sumOverLevels / (information * float64(width))
		})
	}
}

// addNested adds (M14) for one column of every level of a sparse term at once, and for one term f that is nested in it.
// parents holds the level that each level of f lies in.
func (w *componentWeights) addNested(f int, precisionTimesM []float64, parents []int32, information []float64, width int) {
	w.eachComponent(f, func(weights []float64, a, b int, count float64) {
		first, second := w.ofColumn(f, a, precisionTimesM), w.ofColumn(f, b, precisionTimesM)
		for child, unit := range parents {
			if information[unit] > 0 {
				weights[unit] += count * first[child] * second[child] / (information[unit] * float64(width))
			}
		}
	})
}

// finish sets each unit's ω₀ so that ρ = 1 at the reference point. It returns the weights by component, less any last
// components whose weights are all 0.
func (w *componentWeights) finish() [][]float64 {
	// leastResidualWeight keeps ρ above 0, whatever rounding has done to the other weights.
	const leastResidualWeight = 1e-6
	// residual first gathers the part of ρ that the finer terms give.
	residual := w.ofComponent[residualComponent]
	for f := w.term + 1; f < len(w.terms); f++ {
		w.eachComponent(f, func(weights []float64, a, b int, _ float64) {
			vec.Axpy(residual, w.Lambdas[f].Covariance(a, b), weights)
		})
	}
	for unit, fromTerms := range residual {
		if fromTerms > 1 { // That happens only by rounding, where the information is all but 0.
			for _, weights := range w.ofComponent {
				weights[unit] /= fromTerms
			}
		}
		residual[unit] = max(1-fromTerms, leastResidualWeight)
	}
	used := w.ofComponent
	for !slices.ContainsFunc(used[len(used)-1], func(weight float64) bool { return weight != 0 }) && len(used) > 1 {
		used = used[:len(used)-1]
	}
	return used
}
