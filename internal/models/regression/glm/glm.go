// Package glm is Bayesian logistic, linear and Poisson regression: it checks a
// design, settles the prior, packs both for workers, and gives them a target.
package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// A Family is a likelihood.
type Family string

// The families.
const (
	Logistic Family = "logistic"
	Linear   Family = "linear"
	Poisson  Family = "poisson"
)

// ParseFamily knows our names and R's.
func ParseFamily(name string) (Family, error) {
	switch f := Family(strings.ToLower(strings.TrimSpace(name))); f {
	case Logistic, "binomial", "bernoulli":
		return Logistic, nil
	case Linear, "gaussian":
		return Linear, nil
	case Poisson:
		return Poisson, nil
	default:
		return "", suggest.Unknown("family", f, []Family{Logistic, Linear, Poisson, "binomial", "bernoulli", "gaussian"})
	}
}

// A Problem is a posterior, complete and checked, in the user's own units.
type Problem struct {
	family Family
	names  []string
	prior  prior
	// mode and factor are a Gaussian approximation, N(mode, (RᵀR)⁻¹), that chains start from.
	mode   []float64
	factor triangle
	// single says that a float32 gradient is accurate enough.
	single bool
	// collinear describes columns that the data cannot tell apart. It is not packed.
	collinear string

	// rows counts the observations. A linear model's are reduced to the
	// triangular factor of [X y], which has the same residual sums of squares.
	rows             int
	reduced          triangle
	columns          [][]float64
	response, offset []float64
}

// Names returns the names of the parameters.
func (p *Problem) Names() []string {
	if p.family == Linear {
		return append(slices.Clone(p.names), "sigma")
	}
	return p.names
}

// New checks that the design suits the family and that the posterior is proper.
// The notes tell the user how the response was read and what the prior is.
func New(d *formula.Design, family Family, choice Prior) (p *Problem, notes []string, err error) {
	p = &Problem{family: family, names: d.Names, columns: d.Columns, offset: d.Offset, rows: len(d.Response.Values)}
	if family == Linear && slices.Contains(d.Names, "sigma") {
		return nil, nil, fmt.Errorf(`duplicate name: a coefficient is called "sigma", as the residual standard deviation is; rename the column`)
	}
	if p.response, notes, err = response(d, family); err != nil {
		return nil, nil, err
	}
	if err := p.settlePrior(choice, d.Intercept); err != nil {
		return nil, nil, err
	}
	if family == Linear {
		err = p.fitLinear()
	} else {
		err = p.fitNewton()
	}
	if p.collinear != "" {
		notes = append(notes, "Warning: "+p.collinear+", so only the prior tells their coefficients apart.")
	}
	return p, append(notes, p.describePrior(choice)), err
}

func response(d *formula.Design, family Family) (y []float64, notes []string, err error) {
	r := d.Response
	if family == Logistic && r.Kind != table.Numeric {
		return binary(r)
	}
	if r.Kind == table.Text {
		return nil, nil, fmt.Errorf("the %s family needs a numeric response, but %.80s holds text such as %.40q", family, r.Name, r.Levels[0])
	}
	for row, v := range r.Values {
		switch {
		case family == Logistic && v != 0 && v != 1:
			return nil, nil, fmt.Errorf("%s: the response %.80s is %v, but logistic regression needs a binary one: 0 and 1, or two labels (for other codes write factor(%.80s))",
				d.Where(row), r.Name, v, r.Name)
		case family == Poisson && (v < 0 || v != math.Trunc(v)):
			return nil, nil, fmt.Errorf("%s: the response %.80s is %v, but counts must be whole and not negative", d.Where(row), r.Name, v)
		}
	}
	if family == Logistic {
		notes = []string{fmt.Sprintf("Modelling the probability that %s is 1.", r.Name)}
	}
	return r.Values, notes, nil
}

// binary codes labels as 0 and 1: by their meaning if they have one, and otherwise in order, as R does.
func binary(r *table.Column) (y []float64, notes []string, err error) {
	codes := make([]float64, len(r.Levels))
	for level, label := range r.Levels {
		switch strings.ToLower(label) {
		case "yes", "y", "true", "1":
			codes[level] = 1
		case "no", "n", "false", "0":
		default:
			codes[level] = math.NaN()
		}
	}
	if slices.ContainsFunc(codes, math.IsNaN) {
		if len(r.Levels) != 2 {
			return nil, nil, fmt.Errorf("logistic regression needs a binary response, but %.80s has %d labels, among them %.40q",
				r.Name, len(r.Levels), r.Levels[:min(len(r.Levels), 5)])
		}
		codes = []float64{0, 1}
	}
	for row, level := range r.Values {
		r.Values[row] = codes[int(level)]
	}
	mapping := make([]string, len(codes))
	for level, code := range codes {
		mapping[level] = fmt.Sprintf("%q = %v", r.Levels[level], code)
	}
	return r.Values, []string{fmt.Sprintf("Coded the response %s as %s.", r.Name, strings.Join(mapping, ", "))}, nil
}
