package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file has what package multilevel asks of a [Fit], whose mode is that of the model without its group-level terms.
// The methods take x = (β, log α). Those that depend on the group-level effects also take the whole linear predictor η.

// GivenPrior returns the prior that the user gave for some of the [GroupParameters] that share one, or nil for the default.
func (f *Fit) GivenPrior(names ...string) *distribution.Distribution {
	for _, name := range names {
		if prior, given := f.prior.byName[name]; given {
			return prior
		}
	}
	return f.prior.byClass[f.prior.groups.classOf(names[0])]
}

// PriorScale returns the scale s of the default prior.
func (f *Fit) PriorScale() float64 { return f.prior.scale }

// DesignWeights returns how many observations each row of the formula's design stands for, or nil if each stands for one.
func (f *Fit) DesignWeights() []float64 { return f.designWeights }

// InLikelihood returns a term of the formula's design in the rows that the likelihood has. All its levels stay.
func (f *Fit) InLikelihood(term predictor.Term) predictor.Term {
	if f.leftOut == nil {
		return term
	}
	kept := predictor.Term{Levels: term.Levels, Level: unmarked(term.Level, f.leftOut)}
	for _, column := range term.Columns {
		kept.Columns = append(kept.Columns, unmarked(column, f.leftOut))
	}
	return kept
}

// WithoutRows returns the fit with no rows in its likelihood, for a caller that computes the likelihood in another way.
func (f *Fit) WithoutRows() *Fit {
	emptied := *f
	emptied.likelihood = f.withObservations(f.withoutRows())
	return &emptied
}

// Mode returns a copy of x at the mode.
func (f *Fit) Mode() []float64 { return slices.Clone(f.mode) }

// Basis returns R⁻¹ of (R8), whose columns are changes of β that are independent at the mode, and of one posterior sd each.
// It also returns the columns of X·R⁻¹, which are well conditioned however X is.
func (f *Fit) Basis() (basis *mat.Dense, columns [][]float64) {
	n := len(f.names)
	basis = mat.NewDense(n, n, nil)
	for i := range n {
		direction := make([]float64, n)
		direction[i] = 1
		f.factor.solve(direction[:i+1])
		basis.SetCol(i, direction)
		columns = append(columns, f.xTimes(direction))
	}
	return basis, columns
}

// NewProjection returns a function that replaces a vector v, with an entry for each row, by one that is orthogonal to the columns
// of X: v − diag(w)·X·(Xᵀdiag(w)X)⁻¹·Xᵀv.
func (f *Fit) NewProjection() func(v []float64) {
	t := f.meanSquareFactor()
	return func(v []float64) {
		// The second pass removes what rounding has left of the first, for columns that are ill conditioned.
		for range 2 {
			coefficients := make([]float64, len(f.names))
			for j, column := range f.design.X {
				coefficients[j] = vec.Dot(column, v) / f.total
			}
			t.solveTransposed(coefficients)
			t.solve(coefficients)
			for row, fitted := range f.xTimes(coefficients) {
				v[row] -= f.weightOf(row) * fitted
			}
		}
	}
}

// PopulationEta returns o + Xβ, which is the linear predictor without the group-level effects.
func (f *Fit) PopulationEta(x []float64) []float64 { return f.etaAt(x) }

// PotentialAt returns the terms of (R4) that depend on β.
func (f *Fit) PotentialAt(eta, x []float64) float64 {
	theta := f.thetaAt(x)
	sum := f.prior.potential(theta)
	for row, y := range f.y {
		sum += f.weightOf(row) * f.family.Potential(y, eta[row], theta[len(f.names):])
	}
	return sum
}

// Linearise returns ∂Φ/∂η and the working weight W of (R8), for each row.
func (f *Fit) Linearise(eta, x []float64) (slopes, workingWeights []float64) {
	aux := f.thetaAt(x)[len(f.names):]
	unused := make([]float64, len(aux))
	slopes, workingWeights = make([]float64, len(eta)), make([]float64, len(eta))
	for row, y := range f.y {
		slope, information := f.family.Gradient(y, eta[row], aux, unused)
		slopes[row] = slope * f.weightOf(row)
		workingWeights[row] = information * f.weightOf(row)
	}
	return slopes, workingWeights
}

// Errors returns each row's frequency weight w, and η − y.
func (f *Fit) Errors(eta []float64) (weights, errors []float64) {
	for row, y := range f.y {
		weights = append(weights, f.weightOf(row))
		errors = append(errors, eta[row]-y)
	}
	return weights, errors
}

// VarianceExponents returns the exponents e of (M5): the power of each auxiliary parameter to which a row's variance 1/W is
// proportional, averaged over the rows. For σ it is 2. The working weights are those that [Fit.Linearise] gave.
func (f *Fit) VarianceExponents(workingWeights, eta, x []float64) []float64 {
	// nudge, in a logarithm, is small against any change that matters and large against rounding.
	const nudge = 0.01
	exponents := make([]float64, len(f.family.Auxiliary))
	for k := range f.reportedAuxiliary() {
		moved := slices.Clone(x)
		moved[len(f.names)+k] += nudge
		_, nudged := f.Linearise(eta, moved)
		for row, before := range workingWeights {
			if change := math.Log(before / nudged[row]); vec.Finite(change) {
				exponents[k] += change / nudge / float64(f.NumRows())
			}
		}
	}
	return exponents
}

// PriorAt returns the gradient of the prior's potential by β, and a root of its curvature P, so that P = rootᵀ·root.
func (f *Fit) PriorAt(x []float64) (gradient []float64, root *mat.Dense) {
	theta := f.thetaAt(x)
	gradient = make([]float64, len(theta))
	f.prior.addGradient(gradient, theta)
	r := newTriangle(len(f.names))
	f.prior.addCurvature(r, theta)
	return gradient[:len(r)], r.dense()
}

// A Marginal is a normal approximation to the posterior of x, with the group-level effects integrated out.
type Marginal struct {
	Mode []float64
	// Root is upper triangular, and RootᵀRoot is the precision of β in the coordinates of [Fit.Basis]. It is the R_X of (M15).
	Root mat.Matrix
	// AuxSDs holds the sd of each log α.
	AuxSDs []float64
	// Zb holds what the conditional modes of the effects add to each row's linear predictor.
	Zb []float64
}

// CheckPriorWithGroups warns of the parameters on which the prior and the data disagree, and of those that the prior decides.
func (f *Fit) CheckPriorWithGroups(marginal Marginal) remark.Remarks {
	grouped := Fit{model: f.model, approximation: approximation{mode: marginal.Mode}}
	// The effects are held at their modes, as a part of the offset.
	grouped.design.Offset = slices.Clone(marginal.Zb)
	vec.Axpy(grouped.design.Offset[:len(f.design.Offset)], 1, f.design.Offset)
	var root mat.Dense
	root.Mul(marginal.Root, f.factor.dense())
	for i := range f.names {
		grouped.factor = append(grouped.factor, root.RawRowView(i)[i:])
	}
	for _, sd := range marginal.AuxSDs {
		grouped.auxRoots = append(grouped.auxRoots, 1/sd)
	}
	return grouped.checkPrior()
}
