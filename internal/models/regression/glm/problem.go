// Package glm makes the posterior of a regression from a design and any family. At the coordinator it checks the two,
// settles the prior, finds the mode and packs all that for workers. At a worker it unpacks it into a target.
package glm

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Problem is a posterior, complete and checked, in the user's own units.
// It is sampled over x: the coefficients β, and then the logarithms of the family's own parameters.
// Its potential Φ is the negative log density of x, up to a constant.
type Problem struct {
	family *family.Family
	// names are those of the coefficients.
	names []string
	prior prior
	// intercept says that the first coefficient is one, and priorOnly that the likelihood is left out. typical are the
	// coefficients that the default prior is centred on. scale is its unit, and assigned what the user gave. None is packed.
	intercept, priorOnly bool
	typical              []float64
	scale                float64
	assigned             assignment

	// grouped says that it is a [Population], and spread then names the group-level parameters. Neither is packed.
	grouped bool
	spread  Spread

	// Chains start from a Gaussian around the mode of x. For β its precision is RᵀR, where R is
	// factor. For each of the rest it is the square of an entry of ownFactor.
	mode      []float64
	factor    triangle
	ownFactor []float64
	// modePotential is Φ at the mode. It is not packed.
	modePotential float64
	// float32Suffices says that a float32 gradient is accurate enough.
	float32Suffices bool

	rows int
	// total is the sum of the rows' weights. weighted says that they are not all 1.
	total    float64
	weighted bool
	// Only the coordinator has these. A worker reads them from the packed form.
	columns                   [][]float64
	response, offset, weights []float64
	// leftOut says which of the design's rows those lack, or is nil if they have all. designWeights are those of all.
	leftOut       []bool
	designWeights []float64
	// reduced replaces them under least squares. It is the triangular factor of [X y], which has the same residual sums of squares.
	reduced triangle
}

var errExtreme = errors.New("the data are too large or too small to compute with: rescale the columns")

// New checks that the design suits the family and that the posterior is proper.
// The remarks tell the user how the response was read, what the prior is, and where it weighs on the result.
func New(d *formula.Design, f *family.Family, choice Prior) (*Problem, remark.Remarks, error) {
	p := &Problem{family: f}
	said, err := p.setUp(d, choice)
	return p, said, err
}

func (p *Problem) setUp(d *formula.Design, choice Prior) (remark.Remarks, error) {
	p.names, p.intercept, p.priorOnly = d.Names, d.Intercept, choice.Only
	said, err := p.takeRows(d)
	if err != nil {
		return said, err
	}
	if err := p.checkNames(); err != nil {
		return said, err
	}
	var onTargets remark.Remarks
	p.assigned, onTargets, err = p.assign(choice)
	if err != nil {
		return said, err
	}
	said.Add(onTargets)
	r := p.reduce()
	description, err := p.settlePrior(p.assigned, d.Additive, r)
	if err != nil {
		return said, err
	}
	said.Notef("%s", description)
	if d.HeldOut != nil {
		p.leaveOut(d.HeldOut)
		r = p.reduce()
	}

	var onFit remark.Remarks
	if p.priorOnly {
		onFit, err = p.fitPriorAlone()
	} else {
		onFit, err = p.fit(r)
	}
	said.Add(onFit)
	return said, err
}

// checkNames refuses a coefficient that has the name of another parameter.
func (p *Problem) checkNames() error {
	for _, own := range p.family.Parameters {
		if slices.Contains(p.names, own.Name) {
			return fmt.Errorf("duplicate name: a coefficient is called %q, as %s is; rename the column", own.Name, own.Meaning)
		}
	}
	return nil
}

// fit finds the mode, and says what the columns and the prior do to the result. r is the factor that reduce gives.
func (p *Problem) fit(r triangle) (said remark.Remarks, err error) {
	collinear, err := p.checkRank(r)
	if err != nil {
		return said, err
	}
	if err := p.checkRowsForOwn(); err != nil {
		return said, err
	}
	if p.fastPath() == family.LeastSquares {
		if err := p.useLeastSquares(r); err != nil {
			return said, err
		}
	}
	if err := p.findMode(nil); err != nil {
		return said, err
	}
	if p.fastPath() == family.NoFastPath {
		if err := p.checkCollapse(); err != nil {
			return said, err
		}
	}
	if collinear != "" {
		said.Warnf("%s, so only the prior tells their coefficients apart.", collinear)
	} else if name := p.nearlyDependent(r); name != "" {
		said.Notef("The other columns all but determine %.80s, so chains may mix slowly. If they do, centre its variables with scale().", name)
	}
	onModes := p.moveToMainMode()
	if p.grouped {
		return said, nil // Without the groups, the data seem to say more than they do.
	}
	said.Add(onModes)
	said.Add(p.checkPrior())
	return said, nil
}

// fitPriorAlone drops the rows, once the default prior has been scaled to them.
func (p *Problem) fitPriorAlone() (said remark.Remarks, err error) {
	flatOwn := slices.ContainsFunc(p.prior.own[:len(p.positiveParameters())], law.Law.Flat)
	if p.prior.someFlat || flatOwn {
		return said, errors.New("--prior-only needs a proper prior on every parameter, and flat is none: give each a law, or leave it the default")
	}
	p.DropRows()
	said.Warnf("these draws are from the prior alone, as --prior-only asks. They are no fit to the data.")
	return said, p.findMode(nil)
}

// DropRows leaves the prior alone.
func (p *Problem) DropRows() {
	p.leftOut = slices.Repeat([]bool{true}, max(p.rows, len(p.leftOut)))
	p.rows, p.total, p.weighted = 0, 0, false
	p.response, p.offset, p.weights = nil, nil, nil
	p.columns = make([][]float64, len(p.names))
}

// fastPath is the family's, if the rows suit it.
func (p *Problem) fastPath() family.FastPath {
	if p.grouped || p.rows == 0 || p.weighted && p.family.FastPath != family.LeastSquares {
		return family.NoFastPath
	}
	return p.family.FastPath
}

// IsGeneral reports whether a worker needs more than the first release had, besides the family.
func (p *Problem) IsGeneral() bool {
	_, plain := p.plainPrior()
	return !plain || p.weighted || p.rows == 0
}

// reduce returns the triangular factor of the model matrix. Under least squares, the response less any offset is one more column.
func (p *Problem) reduce() triangle {
	n := len(p.names)
	size := n
	if p.fastPath() == family.LeastSquares {
		size++
	}
	r := newTriangle(size)
	r.absorb(p.rows, func(dst []float64, column, first int) {
		if column < n {
			copy(dst, p.columns[column][first:])
		} else {
			copy(dst, p.response[first:])
		}
		if column == n && p.offset != nil {
			vec.Axpy(dst, -1, p.offset[first:])
		}
		if p.weighted {
			for i := range dst {
				dst[i] *= math.Sqrt(p.weights[first+i])
			}
		}
	})
	return r
}

// Dim returns the number of parameters.
func (p *Problem) Dim() int { return len(p.names) + len(p.family.Parameters) }

// positiveParameters are those of the family's own that are reported as they are.
func (p *Problem) positiveParameters() []family.Parameter {
	if p.family.Categories != nil {
		return nil
	}
	return p.family.Parameters
}

// Names returns the names of the parameters. In an ordinal model, the thresholds follow the slopes.
func (p *Problem) Names() []string {
	if p.family.Categories != nil {
		return slices.Concat(p.names[1:], p.family.Thresholds())
	}
	names := slices.Clone(p.names)
	for _, own := range p.family.Parameters {
		names = append(names, own.Name)
	}
	return names
}

// Report records the parameters that Names names.
func (p *Problem) Report(values, x []float64, _ uint64) {
	p.setNatural(values, x)
	if p.family.Categories == nil {
		return
	}
	first := len(p.names) - 1 // among the values, of the thresholds
	copy(values[:first], x[1:])
	values[first] = -x[0]
	floats.CumSum(values[first:], values[first:])
}

// setNatural sets theta from x: the coefficients, and the family's own parameters in place of their logarithms.
func (p *Problem) setNatural(theta, x []float64) {
	n := copy(theta[:len(p.names)], x)
	exponentiate(theta[n:], x[n:])
}

// naturalMode returns θ at the mode.
func (p *Problem) naturalMode() []float64 { return p.natural(p.mode) }

func exponentiate(dst, logarithms []float64) {
	for k, logarithm := range logarithms {
		dst[k] = math.Exp(logarithm)
	}
}

// Dispersion is how much wider than the posterior the starting points are spread, so that R-hat can tell if chains have not mixed.
const Dispersion = 2.5

// Start draws a starting point.
func (p *Problem) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = Dispersion * random.NormFloat64()
	}
	n := len(p.names)
	p.factor.solve(x[:n])
	for k, root := range p.ownFactor {
		x[n+k] /= root
	}
	vec.Axpy(x, 1, p.mode)
}

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !vec.Finite(v) })
}
