// Package glm makes the posterior of a regression from a design and any family. At the coordinator it checks the two,
// settles the prior, finds the mode and packs all that for workers. At a worker it unpacks it into a target.
package glm

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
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
	// Only the coordinator has these. A worker reads them from the packed form.
	columns          [][]float64
	response, offset []float64
	// reduced replaces them under least squares. It is the triangular factor of [X y], which has the same residual sums of squares.
	reduced triangle
}

var errExtreme = errors.New("the data are too large or too small to compute with: rescale the columns")

// New checks that the design suits the family and that the posterior is proper.
// The remarks tell the user how the response was read, what the prior is, and where it weighs on the result.
func New(d *formula.Design, f *family.Family, choice Prior) (*Problem, remark.Remarks, error) {
	for _, own := range f.Parameters {
		if slices.Contains(d.Names, own.Name) {
			err := fmt.Errorf("duplicate name: a coefficient is called %q, as %s is; rename the column", own.Name, own.Meaning)
			return nil, remark.Remarks{}, err
		}
	}
	y, notes, err := f.Read(family.Response{Column: d.Response, Where: d.Where})
	if err != nil {
		return nil, remark.Remarks{}, err
	}
	p := &Problem{family: f, names: d.Names, rows: len(y), columns: d.Columns, response: y, offset: d.Offset}
	r := p.reduce()
	collinear, err := p.fit(choice, d, r)
	if err != nil {
		return nil, remark.Remarks{}, err
	}
	said := remark.Remarks{Notes: append(notes, p.describePrior(choice))}
	if collinear != "" {
		said.Warnf("%s, so only the prior tells their coefficients apart.", collinear)
	} else if name := p.nearlyDependent(r); name != "" {
		said.Notef("The other columns all but determine %.80s, so chains may mix slowly. If they do, centre its variables with scale().", name)
	}
	said.Add(p.moveToMainMode(choice))
	said.Add(p.checkPrior(choice, d.Intercept))
	return p, said, nil
}

// fit settles the prior and finds the mode. It describes the collinear columns, if there are any.
func (p *Problem) fit(choice Prior, d *formula.Design, r triangle) (collinear string, err error) {
	if err := p.settlePrior(choice, d, r); err != nil {
		return "", err
	}
	collinear, err = p.checkRank(r)
	if err != nil {
		return "", err
	}
	if p.family.FastPath == family.LeastSquares {
		if err := p.useLeastSquares(r); err != nil {
			return "", err
		}
	}
	return collinear, p.findMode(nil)
}

// reduce returns the triangular factor of the model matrix. Under least squares, the response less any offset is one more column.
func (p *Problem) reduce() triangle {
	n := len(p.names)
	size := n
	if p.family.FastPath == family.LeastSquares {
		size++
	}
	r := newTriangle(size)
	r.absorb(p.rows, func(dst []float64, column, first int) {
		if column < n {
			copy(dst, p.columns[column][first:])
			return
		}
		copy(dst, p.response[first:])
		if p.offset != nil {
			vec.Axpy(dst, -1, p.offset[first:])
		}
	})
	return r
}

// Dim returns the number of parameters.
func (p *Problem) Dim() int { return len(p.names) + len(p.family.Parameters) }

// Names returns the names of the parameters.
func (p *Problem) Names() []string {
	names := slices.Clone(p.names)
	for _, own := range p.family.Parameters {
		names = append(names, own.Name)
	}
	return names
}

// Report records the family's own parameters, and not their logarithms.
func (p *Problem) Report(values, x []float64, _ uint64) {
	n := copy(values[:len(p.names)], x)
	exponentiate(values[n:], x[n:])
}

func exponentiate(dst, logarithms []float64) {
	for k, logarithm := range logarithms {
		dst[k] = math.Exp(logarithm)
	}
}

// dispersion is how much wider than the posterior the starting points are spread, so that R-hat can tell if chains have not mixed.
const dispersion = 2.5

// Start draws a starting point.
func (p *Problem) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = dispersion * random.NormFloat64()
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
