package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// maxTotal bounds the observations that weights and trials stand for. Beyond it, the rounding of Φ is more than a hundredth.
const maxTotal = 1e12

// takeRows reads the response and the weights. A row of trials counts as that many rows, each with its share of a success.
func (p *Problem) takeRows(d *formula.Design) (said remark.Remarks, err error) {
	weights, said, err := readWeights(d)
	if err != nil {
		return said, err
	}
	if d.Failures != nil && !p.family.TakesTrials {
		return said, fmt.Errorf("successes and failures are a response for the binomial family, and not for %s", p.family.Name)
	}
	outcome, err := p.family.Read(family.Response{Column: d.Response, Failures: d.Failures, Order: d.ResponseOrder, Weights: weights, Where: d.Where})
	if err != nil {
		return said, err
	}
	said.Add(outcome.Remarks)
	if outcome.Categories != nil {
		if err := p.takeCategories(outcome.Categories); err != nil {
			return said, err
		}
	}
	if outcome.Trials != nil && weights != nil {
		vec.Mul(outcome.Trials, outcome.Trials, weights)
	}
	if outcome.Trials != nil {
		weights = outcome.Trials
	}
	p.rows, p.total = len(outcome.Y), float64(len(outcome.Y))
	p.columns, p.response, p.offset = d.Columns, outcome.Y, d.Offset
	if weights == nil {
		return said, nil
	}
	return said, p.takeWeights(weights)
}

// readWeights returns nil if there are none.
func readWeights(d *formula.Design) (weights []float64, said remark.Remarks, err error) {
	if d.Weights == nil {
		return nil, said, nil
	}
	weights = d.Weights.Values
	if row := slices.IndexFunc(weights, func(w float64) bool { return w < 0 }); row >= 0 {
		return nil, said, fmt.Errorf("%s: the weight %.80s is %v, but a weight is a frequency, and so 0 or more", d.Where(row), d.Weights.Name, weights[row])
	}
	said.Notef("Each row counts as many times as %s says, which makes %.12g in all.", d.Weights.Name, floats.Sum(weights))
	if row := slices.IndexFunc(weights, func(w float64) bool { return w != math.Trunc(w) }); row >= 0 {
		said.Warnf("the weights are taken as frequencies, but in %s the weight is %v. "+
			"If they are survey or precision weights, the posterior's width is not to be trusted.", d.Where(row), weights[row])
	}
	return weights, said, nil
}

func (p *Problem) takeCategories(labels []string) error {
	if !p.intercept {
		return errors.New("an ordinal model has thresholds in place of the intercept, and cannot do without: take the 0 or -1 out of the formula")
	}
	p.family = p.family.WithCategories(labels)
	// In a message, the intercept is the first threshold.
	p.names = slices.Concat(p.family.Thresholds()[:1], p.names[1:])
	if slices.Contains(p.names[1:], p.names[0]) {
		return fmt.Errorf("duplicate name: a coefficient is called %q, as a threshold is; rename the column", p.names[0])
	}
	return nil
}

// takeWeights leaves out the rows that weigh nothing.
func (p *Problem) takeWeights(weights []float64) error {
	p.total = floats.Sum(weights)
	p.weights, p.designWeights = weights, weights
	if slices.Contains(weights, 0) {
		var weightless []bool
		for _, weight := range weights {
			weightless = append(weightless, weight == 0)
		}
		p.leaveOut(weightless)
	}
	p.weighted = true
	switch {
	case p.rows == 0 || p.rows > 1 && p.total <= 1:
		return fmt.Errorf("the weights or trials add up to %.6g: they count observations, so they must add up to more than 1", p.total)
	case p.total > maxTotal:
		return fmt.Errorf("the weights or trials add up to %.6g, which is more than the limit of %g", p.total, maxTotal)
	}
	return nil
}

// leaveOut takes some of the design's rows out of the likelihood.
func (p *Problem) leaveOut(unwanted []bool) {
	present := Counted(p, unwanted)
	p.weights, p.response, p.offset = without(p.weights, present), without(p.response, present), without(p.offset, present)
	p.columns = slices.Clone(p.columns)
	for j, column := range p.columns {
		p.columns[j] = without(column, present)
	}
	p.rows, p.total = len(p.response), float64(len(p.response))
	if p.weights != nil {
		p.total = floats.Sum(p.weights)
	}
	before := p.leftOut
	p.leftOut = slices.Clone(unwanted)
	for row, out := range before {
		p.leftOut[row] = p.leftOut[row] || out
	}
}

// Counted returns, of a value for each row of the design, those of the rows that the likelihood has.
func Counted[T bool | int32 | float64](p *Problem, values []T) []T {
	if p.leftOut == nil {
		return values
	}
	return without(values, p.leftOut)
}

func without[T bool | int32 | float64](values []T, unwanted []bool) (kept []T) {
	for row, v := range values {
		if !unwanted[row] {
			kept = append(kept, v)
		}
	}
	return kept
}

func (p *Problem) weightOf(row int) float64 {
	if p.weights == nil {
		return 1
	}
	return p.weights[row]
}
