package formula

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// maxDegree is about where the powers of x become collinear in double precision, and R's poly() gives up.
const maxDegree = 25

// A Polynomial is what one call of poly() learned: the recurrence of the polynomials that are orthonormal on the data,
//
//	p₀ = 1 / Norms[0],   pₖ₊₁ = ((x - Centres[k]) pₖ - Norms[k] pₖ₋₁) / Norms[k+1],   with p₋₁ = 0.
type Polynomial struct {
	Call           string
	Centres, Norms []float64
}

// Valid reports whether p has the shape of a learned polynomial. A value from a damaged store may not.
func (p Polynomial) Valid() bool {
	return len(p.Centres) > 0 && len(p.Centres) <= maxDegree && len(p.Norms) == len(p.Centres)+1
}

func checkPoly(call *node) error {
	if err := call.checkCount("degree", maxDegree); err != nil {
		return err
	}
	return call.checkFlag("raw")
}

// poly returns the columns of a call of poly() on x.
func (e *evaluator) poly(call *node, x []float64) ([][]float64, error) {
	degree := call.count("degree")
	if call.flag("raw") {
		return powers(x, degree), nil
	}
	name := call.String()
	if i := slices.IndexFunc(e.learned.Polynomials, func(p Polynomial) bool { return p.Call == name }); i >= 0 {
		return e.learned.Polynomials[i].columns(x), nil
	}
	sample := e.frequencies(x)
	if degree >= len(sample) {
		return nil, fmt.Errorf("%.80s needs %d distinct values, and %.80s has %d%s: lower the degree",
			call, degree+1, call.subject(), len(sample), e.whereWeighted())
	}
	p := learnPolynomial(sample, degree)
	if slices.ContainsFunc(p.Norms, func(norm float64) bool { return norm == 0 || !vec.Finite(norm) }) {
		return nil, fmt.Errorf("%.80s cannot be computed, as the values of %.80s are too large or too close: rescale them", call, call.subject())
	}
	p.Call = name
	e.learned.Polynomials = append(e.learned.Polynomials, p)
	return p.columns(x), nil
}

// powers returns x, x², and so on.
func powers(x []float64, degree int) [][]float64 {
	columns := [][]float64{x}
	for k := 1; k < degree; k++ {
		columns = append(columns, floats.MulTo(make([]float64, len(x)), columns[k-1], x))
	}
	return columns
}

// learnPolynomial finds the recurrence by Stieltjes's procedure. With the inner product ⟨f, g⟩ = Σᵢ countᵢ f(xᵢ) g(xᵢ) over the sample,
//
//	Norms[0] = ‖1‖,   Centres[k] = ⟨x pₖ, pₖ⟩,   Norms[k+1] = ‖(x - Centres[k]) pₖ - Norms[k] pₖ₋₁‖.
func learnPolynomial(sample []frequency, degree int) Polynomial {
	total := 0.0
	for _, f := range sample {
		total += f.count
	}
	p := Polynomial{Norms: []float64{math.Sqrt(total)}}
	previous := make([]float64, len(sample))
	current := slices.Repeat([]float64{1 / p.Norms[0]}, len(sample))
	origin := sample[len(sample)/2].value // sums taken about this value lose no digits to a large mean
	for k := range degree {
		shift := 0.0
		for i, f := range sample {
			shift += f.count * (f.value - origin) * current[i] * current[i]
		}
		centre := origin + shift
		next, squares := previous, 0.0
		for i, f := range sample {
			next[i] = (f.value-centre)*current[i] - p.Norms[k]*previous[i]
			squares += f.count * next[i] * next[i]
		}
		p.Centres = append(p.Centres, centre)
		p.Norms = append(p.Norms, math.Sqrt(squares))
		floats.Scale(1/p.Norms[k+1], next)
		previous, current = current, next
	}
	return p
}

// columns returns p₁, p₂ and so on at each x.
func (p Polynomial) columns(x []float64) [][]float64 {
	columns := newColumns(len(p.Centres), len(x))
	for row, v := range x {
		previous, current := 0.0, 1/p.Norms[0]
		for k, centre := range p.Centres {
			previous, current = current, ((v-centre)*current-p.Norms[k]*previous)/p.Norms[k+1]
			columns[k][row] = current
		}
	}
	return columns
}

// polynomialContrasts returns R's contr.poly: the polynomials of degree 1 and up that are orthonormal on equally spaced levels.
// The three-term recurrence loses its accuracy as the degree nears the number of levels, so each polynomial is made orthogonal
// to all of lower degree by Gram-Schmidt.
func polynomialContrasts(levels int) [][]float64 {
	contrasts := [][]float64{slices.Repeat([]float64{1 / math.Sqrt(float64(levels))}, levels)}
	middle := float64(levels-1) / 2
	for degree := 1; degree < levels; degree++ {
		next := make([]float64, levels)
		for level, v := range contrasts[degree-1] {
			next[level] = (float64(level) - middle) * v
		}
		// Odd and even polynomials are orthogonal by symmetry.
		for lower := degree - 2; lower >= 0; lower -= 2 {
			floats.AddScaled(next, -floats.Dot(next, contrasts[lower]), contrasts[lower])
		}
		floats.Scale(1/floats.Norm(next, 2), next)
		contrasts = append(contrasts, next)
	}
	return contrasts[1:]
}
