package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const useProperPrior = "so under a flat prior the posterior is improper: use the default prior"

var errExtreme = errors.New("the data are too large or too small to compute with: rescale the columns")

// checkRank refuses collinear columns under a flat prior, and keeps a warning of them under any other.
func (p *Problem) checkRank(r triangle) error {
	if _, norm := r.column(len(p.names) - 1); math.IsNaN(norm * 0) {
		return errExtreme
	}
	if p.collinear = p.dependence(r); p.collinear != "" && p.prior.flat() {
		return fmt.Errorf("%s, %s, or drop a column", p.collinear, useProperPrior)
	}
	return nil
}

// dependence describes the first column that the others determine, or returns "" if there is none.
func (p *Problem) dependence(r triangle) string {
	if p.rows < len(p.names) {
		return fmt.Sprintf("collinear columns: there are %d coefficients and only %d rows", len(p.names), p.rows)
	}
	for j, name := range p.names {
		if !r.dependent(j) {
			continue
		}
		weights, norm := r.column(j)
		if norm == 0 {
			return fmt.Sprintf("collinear columns: %.80s is 0 in every row", name)
		}
		r.solve(weights)
		for i := range weights {
			_, size := r.column(i)
			weights[i] *= size
		}
		return fmt.Sprintf("collinear columns: %.80s is a linear combination of %s", name, p.largest(weights, 1e-6))
	}
	return ""
}

// largest lists the coefficients whose weight is at least a share of the greatest.
func (p *Problem) largest(weights []float64, share float64) string {
	var names []string
	for j, w := range weights {
		if math.Abs(w) >= share*floats.Norm(weights, math.Inf(1)) {
			names = append(names, p.names[j])
		}
	}
	return fmt.Sprintf("%.400s", strings.Join(names, ", "))
}

// fitLinear reduces the data and finds the mode of β and log σ.
func (p *Problem) fitLinear() error {
	n := len(p.names)
	p.reduced = newTriangle(n + 1)
	p.reduced.absorb(p.rows, func(dst []float64, column, first int) {
		if column < n {
			copy(dst, p.columns[column][first:])
		} else if copy(dst, p.response[first:]); p.offset != nil {
			vec.Axpy(dst, -1, p.offset[first:])
		}
	})
	p.columns, p.response, p.offset = nil, nil, nil
	if err := p.checkRank(p.reduced); err != nil {
		return err
	}
	if p.prior.flat() && p.rows < n+2 {
		return fmt.Errorf("%d rows are too few for %d coefficients and sigma, %s", p.rows, n, useProperPrior)
	}
	_, size := p.reduced.column(n)
	if !vec.Finite(size) {
		return errExtreme
	}
	if p.rows > n && math.Abs(p.reduced[n][0]) <= 1e-13*size {
		return errors.New("the predictors fit the response exactly, so the posterior of sigma is improper: is the response among them?")
	}

	// Alternate between β given σ, a Newton step, and σ given β.
	target, x, grad := p.newLinear(), make([]float64, n+1), make([]float64, n+1)
	x[n] = math.Log(size/math.Sqrt(float64(p.rows)) + 1e-300)
	for range 8 {
		p.factor = newTriangle(n)
		for i, row := range p.factor {
			vec.Axpy(row, math.Exp(-x[n]), p.reduced[i])
		}
		p.prior.addCurvature(p.factor, x)
		target.gradient(grad, x)
		p.factor.solveTransposed(grad[:n])
		p.factor.solve(grad[:n])
		vec.Axpy(x[:n], -1, grad)
		if p.rows > n+1 {
			x[n] = math.Log(target.squares(x)/float64(p.rows-n)) / 2
		}
	}
	if p.mode = x; math.IsNaN(floats.Sum(x) * 0) {
		return errExtreme
	}
	return nil
}

// fitNewton finds the mode of a logistic or Poisson posterior, or shows that there is none.
func (p *Problem) fitNewton() error {
	n := len(p.names)
	beta, step := make([]float64, n), make([]float64, n)
	eta, change, root := make([]float64, p.rows), make([]float64, p.rows), make([]float64, p.rows)
	copy(eta, p.offset)
	r := newTriangle(n)
	r.absorb(p.rows, func(dst []float64, column, first int) { copy(dst, p.columns[column][first:]) })
	if err := p.checkRank(r); err != nil {
		return err
	}
	value := p.objective(beta, eta, change, 0)
	for range 200 {
		for i, e := range eta {
			mean, variance := p.moments(e)
			change[i], root[i] = p.response[i]-mean, math.Sqrt(variance)
		}
		factor, next := newTriangle(n), make([]float64, n)
		factor.absorb(p.rows, func(dst []float64, column, first int) { vec.Mul(dst, p.columns[column][first:], root[first:]) })
		p.prior.addCurvature(factor, beta)
		p.prior.addGradient(next, beta)
		for j, column := range p.columns {
			next[j] = vec.Dot(column, change) - next[j]
		}
		factor.solveTransposed(next)
		decrement := vec.Dot(next, next)
		if factor.solve(next); math.IsNaN(floats.Sum(next) * 0) {
			break
		}
		p.mode, p.factor, step = beta, factor, next
		clear(change)
		for j, column := range p.columns {
			vec.Axpy(change, step[j], column)
		}
		if decrement < 1e-7 {
			break
		}
		length := p.lineSearch(beta, step, eta, change, &value)
		if length == 0 {
			break
		}
		vec.Axpy(beta, length, step)
		vec.Axpy(eta, length, change)
	}
	if p.mode == nil {
		return errExtreme
	}
	p.single = p.roundingError() < 0.003
	return p.checkSeparation(step)
}

// lineSearch returns a fraction of the step that lowers value, which it updates, or 0 if there is none.
func (p *Problem) lineSearch(beta, step, eta, change []float64, value *float64) float64 {
	for length := 1.0; length > 1e-18; length /= 2 {
		moved := slices.Clone(beta)
		vec.Axpy(moved, length, step)
		if next := p.objective(moved, eta, change, length); next < *value {
			*value = next
			return length
		}
	}
	return 0
}

// checkSeparation asks whether Newton's last step points along a ray on which
// no observation gets less likely. Then the likelihood has no maximum.
func (p *Problem) checkSeparation(step []float64) error {
	if !p.prior.flat() {
		return nil
	}
	change, weights := make([]float64, p.rows), make([]float64, len(step))
	for j, column := range p.columns {
		vec.Axpy(change, step[j], column)
		weights[j] = step[j] * floats.Norm(column, math.Inf(1))
	}
	reach := floats.Norm(change, math.Inf(1))
	if reach < 0.1 {
		return nil
	}
	for i, c := range change {
		harm := c
		switch {
		case p.response[i] > 0 && p.family == Logistic:
			harm = -c
		case p.response[i] > 0:
			harm = math.Abs(c)
		}
		if harm > 1e-3*reach {
			return nil
		}
	}
	return fmt.Errorf("separation: some responses are predicted perfectly by %s, %s", p.largest(weights, 0.01), useProperPrior)
}

func (p *Problem) moments(eta float64) (mean, variance float64) {
	if p.family == Poisson {
		mean = math.Exp(eta)
		return mean, mean
	}
	small := math.Exp(-math.Abs(eta))
	if mean = 1 / (1 + small); eta < 0 {
		mean *= small
	}
	return mean, small / ((1 + small) * (1 + small))
}

// objective is Φ at beta, whose linear predictor is eta + length·change.
func (p *Problem) objective(beta, eta, change []float64, length float64) float64 {
	sum := p.prior.potential(beta)
	for i, y := range p.response {
		if e := eta[i] + length*change[i]; p.family == Poisson {
			sum += math.Exp(e) - y*e
		} else {
			sum += max(e, 0) - y*e + math.Log1p(math.Exp(-math.Abs(e)))
		}
	}
	return sum
}

// roundingError estimates the error of a float32 gradient, in units in which the
// force is about 1. It is float32's epsilon times the size of each standardised
// column's part in the linear predictor, weighted as the likelihood weighs rows.
func (p *Problem) roundingError() float64 {
	const epsilon = 1.0 / (1 << 24)
	eta := make([]float64, p.rows)
	copy(eta, p.offset)
	size := 1.0
	if p.offset != nil {
		size += vec.Dot(eta, eta) / float64(p.rows)
	}
	for j, column := range p.columns {
		vec.Axpy(eta, p.mode[j], column)
		unit := make([]float64, len(p.mode))
		unit[j] = 1
		p.factor.solveTransposed(unit)
		_, sd := meanSD(column)
		size += sd * sd * (p.mode[j]*p.mode[j] + vec.Dot(unit, unit))
	}
	weight := 0.0
	for _, e := range eta {
		_, variance := p.moments(e)
		weight += variance * (size + e*e)
	}
	return epsilon * math.Sqrt(weight)
}
