package family

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// This file has what follows from the categories of an ordered response. Every method serves the other families too.

// WithCategories returns the ordinal family for a response that has the given categories, from the lowest.
func (f *Family) WithCategories(labels []string) *Family {
	sized := *f
	sized.categories = labels
	sized.Auxiliary = nil
	// typicalSpan is about how far the highest threshold lies above the lowest, on the scale of a link.
	const typicalSpan = 4
	for _, threshold := range sized.thresholds()[1:] {
		sized.Auxiliary = append(sized.Auxiliary, Parameter{
			Name:    threshold,
			Meaning: "a threshold",
			// The prior is on the thresholds, so a gap has none of its own.
			Prior: func(float64) (distribution.Distribution, float64) {
				return distribution.Distribution{}, typicalSpan / float64(len(labels))
			},
			MayBeFlat: true,
		})
	}
	highest := float64(len(labels) - 1)
	sized.SeparationLoss = func(y, change float64) float64 { return bernoulliLoss(y/highest, change) }
	return &sized
}

// Categories returns the labels of the responses 0, 1 and so on, or nil if the responses stand for themselves.
func (f *Family) Categories() []string { return f.categories }

// thresholds names the thresholds between the categories, as MASS's polr does.
func (f *Family) thresholds() (names []string) {
	for k := 1; k < len(f.categories); k++ {
		names = append(names, f.categories[k-1]+"|"+f.categories[k])
	}
	return names
}

// Code lists what the family has learned from its response, as an optional field. Stores hold this encoding.
// It returns the family as it is for that response.
func (f *Family) Code(c *codec.Coder) *Family {
	c.Optional("categories", f.categories != nil, func(c *codec.Coder) {
		labels := f.categories
		isBeingRead := labels == nil
		codec.List(c, &labels, (*codec.Coder).String)
		valid := f.Name == Ordinal.Name && len(labels) >= 2 && len(labels) <= maxCategories
		c.Require(valid)
		if valid && isBeingRead {
			f = f.WithCategories(labels)
		}
	})
	return f
}

// OrdersPerfectly reports whether Xβ is higher in every row of each category than in any row of the category below.
// That is separation, though only ever wider gaps between the thresholds can follow it, and so SeparationLoss misses it.
// A response with no categories is never so ordered, and xBeta is then not called.
func (f *Family) OrdersPerfectly(y []float64, xBeta func() []float64) bool {
	categories := len(f.categories)
	if categories == 0 {
		return false
	}
	lowest := slices.Repeat([]float64{math.Inf(1)}, categories)
	highest := slices.Repeat([]float64{math.Inf(-1)}, categories)
	for row, value := range xBeta() {
		k := int(y[row])
		lowest[k] = min(lowest[k], value)
		highest[k] = max(highest[k], value)
	}
	for k := 1; k < categories; k++ {
		if lowest[k] <= highest[k-1] {
			return false
		}
	}
	return true
}

// GapScores returns the scores by which a test can tell whether the gaps between the thresholds differ between rows, as they do
// if the odds are not proportional. It also returns the variance of each. The first is the derivative of log f by the logarithm
// of a common factor of the gaps, and any others are by single gaps. From each, its regression on the derivative by η is
// subtracted, so that it says nothing about η. A response with fewer than three categories has no such score.
func (f *Family) GapScores(y, eta float64, aux []float64) (scores, variances []float64) {
	// Beyond mostSingleGaps, one gap has too few rows to say much, and each would be one more test to allow for.
	const mostSingleGaps = 6
	if len(f.categories) < 3 {
		return nil, nil
	}
	count := 1
	if len(aux) > 1 && len(aux) <= mostSingleGaps {
		count += len(aux)
	}
	scores, variances = make([]float64, count), make([]float64, count)
	withEta, derivatives := make([]float64, count), make([]float64, 1+len(aux))
	var information, observedSlope float64
	for category := range f.categories {
		probability := math.Exp(-f.Potential(float64(category), eta, aux))
		if isObserved := float64(category) == y; !isObserved && probability == 0 {
			continue
		}
		clear(derivatives)
		slope, _ := f.Gradient(float64(category), eta, aux, derivatives[1:])
		derivatives[0] = floats.Dot(aux, derivatives[1:])
		information += probability * slope * slope
		for k, derivative := range derivatives[:count] {
			withEta[k] += probability * derivative * slope
			variances[k] += probability * derivative * derivative
		}
		if float64(category) == y {
			observedSlope = slope
			copy(scores, derivatives)
		}
	}
	for k := range scores {
		coefficient := withEta[k] / information
		scores[k] = coefficient*observedSlope - scores[k]
		variances[k] -= coefficient * withEta[k]
	}
	return scores, variances
}

// scores returns the number that each category counts as: its label if all the labels are numbers, and otherwise its
// position, from 1. It also says which of the two it has chosen.
func (f *Family) scores() (scores []float64, areLabels bool) {
	for _, label := range f.categories {
		score, err := strconv.ParseFloat(label, 64)
		if err != nil || math.IsInf(score, 0) {
			score = math.NaN()
		}
		scores = append(scores, score)
	}
	if !slices.ContainsFunc(scores, math.IsNaN) {
		return scores, true
	}
	for k := range scores {
		scores[k] = float64(k + 1)
	}
	return scores, false
}
