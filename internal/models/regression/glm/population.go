package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Population is all of a multilevel model but its groups, as the coordinator has it: the rows, the coefficients and the
// family's own parameters. Its mode is the one without the groups. Its methods take x as a [Problem] defines it.
type Population struct{ *Problem }

// A Spread names the group-level parameters that a prior can be for.
type Spread struct{ SDs, Correlations []string }

func (s Spread) classOf(name string) string {
	switch {
	case slices.Contains(s.SDs, name):
		return sdClass
	case slices.Contains(s.Correlations, name):
		return correlationClass
	default:
		return ""
	}
}

// NewPopulation is [New] for a design that has groups. It leaves the prior to be judged by [Population.CheckPrior].
func NewPopulation(d *formula.Design, f *family.Family, choice Prior, spread Spread) (Population, remark.Remarks, error) {
	p := &Problem{family: f, grouped: true, spread: spread}
	said, err := p.setUp(d, choice)
	return Population{p}, said, err
}

// GivenLaw returns the user's law for some parameters of its Spread that share one, or nil for the default.
func (p Population) GivenLaw(names ...string) *law.Law {
	for _, name := range names {
		if l, given := p.assigned.byName[name]; given {
			return l
		}
	}
	return p.assigned.byClass[p.spread.classOf(names[0])]
}

// Scale is how far the default prior expects the rows' predictors to lie from their typical value.
func (p Population) Scale() float64 { return p.scale }

// Rows returns how many the likelihood has.
func (p Population) Rows() int { return p.rows }

// DesignWeights returns how many observations each of the design's rows stands for, or nil if that is one.
func (p Population) DesignWeights() []float64 { return p.designWeights }

// Leading returns how many of the parameters that are reported are coefficients or thresholds.
func (p *Problem) Leading() int { return p.Dim() - len(p.positiveParameters()) }

// Coefficients returns how many there are. The rest of x is the family's own.
func (p *Problem) Coefficients() int { return len(p.names) }

// Mode returns a copy of x at the mode.
func (p Population) Mode() []float64 { return slices.Clone(p.mode) }

// Basis returns the changes of β that are one posterior sd each at the mode, and independent there.
// It also returns what each adds to the rows' predictors. Those columns are well conditioned, however the design is.
func (p Population) Basis() (directions *mat.Dense, columns [][]float64) {
	n := len(p.names)
	directions = mat.NewDense(n, n, nil)
	for i := range n {
		direction := make([]float64, n)
		direction[i] = 1
		p.factor.solve(direction[:i+1])
		directions.SetCol(i, direction)
		column := make([]float64, p.rows)
		for j, weight := range direction[:i+1] {
			vec.Axpy(column, weight, p.columns[j])
		}
		columns = append(columns, column)
	}
	return directions, columns
}

func (p *Problem) natural(x []float64) []float64 {
	theta := make([]float64, p.Dim())
	p.setNatural(theta, x)
	return theta
}

// Predict sets each row's predictor, without its groups.
func (p Population) Predict(eta, x []float64) {
	clear(eta)
	copy(eta, p.offset)
	for j, column := range p.columns {
		vec.Axpy(eta, x[j], column)
	}
}

// PotentialAt returns the terms of Φ that depend on β, where the rows have the given predictors.
func (p Population) PotentialAt(eta, x []float64) float64 {
	theta := p.natural(x)
	sum := p.prior.potential(theta)
	for row, y := range p.response {
		sum += p.weightOf(row) * p.family.Potential(y, eta[row], theta[len(p.names):])
	}
	return sum
}

// Linearise sets the derivative of Φ by each row's predictor, and the row's information about it.
func (p Population) Linearise(slopes, information, eta, x []float64) {
	own := p.natural(x)[len(p.names):]
	unused := make([]float64, len(own))
	for row, y := range p.response {
		slopes[row], information[row] = p.family.Gradient(y, eta[row], own, unused)
		slopes[row] *= p.weightOf(row)
		information[row] *= p.weightOf(row)
	}
}

// Errors returns each row's weight, and its predictor less its response.
func (p Population) Errors(eta []float64) (weights, errors []float64) {
	for row, y := range p.response {
		weights = append(weights, p.weightOf(row))
		errors = append(errors, eta[row]-y)
	}
	return weights, errors
}

// NoiseExponents says how the variance of a row, on the scale of its predictor, goes with each of the family's own
// parameters: as its square for σ, say. The information is what Linearise gave.
func (p Population) NoiseExponents(information, eta, x []float64) []float64 {
	// nudge, in a logarithm, is small against any change that matters and large against rounding.
	const nudge = 0.01
	exponents := make([]float64, len(p.family.Parameters))
	unused, nudged := make([]float64, p.rows), make([]float64, p.rows)
	for k := range p.positiveParameters() {
		moved := slices.Clone(x)
		moved[len(p.names)+k] += nudge
		p.Linearise(unused, nudged, eta, moved)
		for row, before := range information {
			if change := math.Log(before / nudged[row]); vec.Finite(change) {
				exponents[k] += change / nudge / float64(p.rows)
			}
		}
	}
	return exponents
}

// PriorAt returns the gradient by β of the prior's potential, and R such that RᵀR is its curvature.
func (p Population) PriorAt(x []float64) (gradient []float64, root *mat.Dense) {
	theta := p.natural(x)
	gradient = make([]float64, len(theta))
	p.prior.addGradient(gradient, theta)
	r := newTriangle(len(p.names))
	p.prior.addCurvature(r, theta)
	return gradient[:len(r)], r.dense()
}

// A Fit is a normal approximation to the posterior of x, with the groups allowed for.
type Fit struct {
	Mode []float64
	// Root is upper triangular. RootᵀRoot is the precision of β, in the coordinates of [Population.Basis].
	Root mat.Matrix
	// OwnSDs are those of the rest of x, and Effects is what the groups add to each row's predictor.
	OwnSDs, Effects []float64
}

// CheckPrior warns of the parameters on which the prior and the data disagree, and of those that the prior decides.
func (p Population) CheckPrior(fit Fit) remark.Remarks {
	if p.priorOnly {
		return remark.Remarks{}
	}
	at := *p.Problem
	at.mode, at.offset = fit.Mode, slices.Clone(fit.Effects)
	vec.Axpy(at.offset[:len(p.offset)], 1, p.offset)
	var root mat.Dense
	root.Mul(fit.Root, p.factor.dense())
	at.factor = make(triangle, len(p.names))
	for i := range at.factor {
		at.factor[i] = root.RawRowView(i)[i:]
	}
	at.ownFactor = nil
	for _, sd := range fit.OwnSDs {
		at.ownFactor = append(at.ownFactor, 1/sd)
	}
	return at.checkPrior()
}
