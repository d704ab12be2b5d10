package glm

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// maxTotal bounds the observations that weights and trials stand for. Beyond it, the rounding of Φ is more than a hundredth.
const maxTotal = 1e12

// observations are the rows that a likelihood sums over. Their slices are shared, and are never changed.
type observations struct {
	// design has the offset and the model matrix. It has no group-level terms.
	design predictor.Design
	y      []float64
	// weights holds w of (R2), or is nil if every row counts once. total is their sum.
	weights []float64
	total   float64

	// leftOut marks the rows of the formula's design that are not among these, or is nil if there are none.
	leftOut []bool
	// designWeights holds the weights of all the design's rows, left out or not, or is nil as weights is.
	designWeights []float64
}

// readObservations reads the response and the weights, and leaves out the rows of weight 0. A row of trials counts as
// that many rows, each with the same share of a success. The parameters are returned too, since they depend on the response.
func readObservations(d *formula.Design, f *family.Family) (o observations, p Parameters, said remark.Remarks, err error) {
	weights, said, err := readWeights(d)
	if err != nil {
		return o, p, said, err
	}
	if d.Failures != nil && !f.TakesTrials {
		return o, p, said, fmt.Errorf("successes and failures are a response for the binomial family, and not for %s", f.Name)
	}
	f, outcome, err := f.Read(family.ResponseOf(d))
	if err != nil {
		return o, p, said, err
	}
	if weights != nil && !f.IsDiscrete() && len(said.Warnings) == 0 {
		said.Warnf("the weights %.80s are taken as frequencies: a row of weight 10 is ten observations of that very response. "+
			"In lm, lmer and glm they are precisions, as for a row that is a mean of ten, and give wider intervals. "+
			"If the rows are means, fit the observations themselves, or leave the weights out.", d.Weights.Name)
	}
	said.Add(outcome.Remarks)
	names, err := f.Layout().Coefficients(d.Names, d.Intercept)
	if err != nil {
		return o, p, said, err
	}
	if outcome.Trials != nil && weights != nil {
		vec.Mul(outcome.Trials, outcome.Trials, weights)
	}
	if outcome.Trials != nil {
		weights = outcome.Trials
	}
	o = observations{design: predictor.Design{Offset: d.Offset, X: d.Columns}, y: outcome.Y, total: float64(len(outcome.Y))}
	if weights != nil {
		o, err = o.withWeights(weights)
	}
	return o, Parameters{family: f, names: names}, said, err
}

// readWeights checks the design's frequency weights. It returns nil if there are none.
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

// withWeights returns the observations with a weight for each row, less the rows of weight 0.
func (o observations) withWeights(weights []float64) (observations, error) {
	o.weights, o.designWeights = weights, weights
	o.total = floats.Sum(weights)
	if slices.Contains(weights, 0) {
		var weightless []bool
		for _, weight := range weights {
			weightless = append(weightless, weight == 0)
		}
		o = o.without(weightless)
	}
	switch rows := o.NumRows(); {
	case rows == 0 || rows > 1 && o.total <= 1:
		return o, fmt.Errorf("the weights or trials add up to %.6g: they count observations, so they must add up to more than 1", o.total)
	case o.total > maxTotal:
		return o, fmt.Errorf("the weights or trials add up to %.6g, which is more than the limit of %g", o.total, maxTotal)
	}
	return o, nil
}

// without returns the observations less some rows. unwanted has an entry for each row of the formula's design.
func (o observations) without(unwanted []bool) observations {
	unwantedHere := unwanted
	if o.leftOut != nil {
		unwantedHere = unmarked(unwanted, o.leftOut)
	}
	kept := observations{
		design:        predictor.Design{Offset: unmarked(o.design.Offset, unwantedHere)},
		y:             unmarked(o.y, unwantedHere),
		weights:       unmarked(o.weights, unwantedHere),
		leftOut:       slices.Clone(unwanted),
		designWeights: o.designWeights,
	}
	for _, column := range o.design.X {
		kept.design.X = append(kept.design.X, unmarked(column, unwantedHere))
	}
	kept.total = float64(len(kept.y))
	if kept.weights != nil {
		kept.total = floats.Sum(kept.weights)
	}
	for row, already := range o.leftOut {
		kept.leftOut[row] = kept.leftOut[row] || already
	}
	return kept
}

// withoutShares returns the observations less a share of the weight of each row of the formula's design.
// Without weights, each share must be 0 or 1.
func (o observations) withoutShares(shares []float64) observations {
	whole := make([]bool, len(shares))
	for row, share := range shares {
		whole[row] = share == 1
	}
	kept := o.without(whole)
	if kept.weights == nil {
		return kept
	}
	// without has made the weights afresh, so they may be changed.
	for row, share := range unmarked(shares, kept.leftOut) {
		kept.weights[row] *= 1 - share
	}
	kept.total = floats.Sum(kept.weights)
	return kept
}

// withoutRows returns no observations at all, of the same columns. The posterior is then the prior.
func (o observations) withoutRows() observations {
	designRows := max(o.NumRows(), len(o.leftOut))
	return o.without(slices.Repeat([]bool{true}, designRows))
}

// unmarked returns the values of the rows that are not marked, or nil if there are none.
func unmarked[T bool | int32 | float64](values []T, marked []bool) (kept []T) {
	for row, v := range values {
		if !marked[row] {
			kept = append(kept, v)
		}
	}
	return kept
}

// NumRows returns the number of rows in the likelihood.
func (o *observations) NumRows() int { return len(o.y) }

func (o *observations) weightOf(row int) float64 {
	if o.weights == nil {
		return 1
	}
	return o.weights[row]
}

// etaAt returns the linear predictor o + Xβ of each row. beta may be followed by other values, as in x.
func (o *observations) etaAt(beta []float64) []float64 {
	eta := make([]float64, o.NumRows())
	o.design.Eta(eta, beta, nil)
	return eta
}

// xTimes returns Xβ, without the offset.
func (o *observations) xTimes(beta []float64) []float64 {
	product := make([]float64, o.NumRows())
	o.design.Add(product, beta, nil)
	return product
}

// MeanSD returns the mean and the sd of x under frequency weights, which may be nil.
// The mean of a constant is exact, and its sd is 0 even if it has only one value.
func MeanSD(x, weights []float64) (mean, sd float64) {
	if !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] }) {
		return x[0], 0
	}
	return stat.MeanStdDev(x, weights)
}
