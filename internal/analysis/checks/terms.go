package checks

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file checks a model along each of its predictors and groupings, and names the term that it misfits.

const (
	// mostPredictors and mostGroupings bound the work on a very large model. Its first terms are checked.
	mostPredictors, mostGroupings = 50, 5
	// A factor with up to mostContrasts levels is tested by a column for each, and any other across its levels.
	mostContrasts = 12
)

// A variable is a predictor or a grouping, in the sampled rows.
type variable struct {
	name string
	// A number has its standardised values, and its ranks from −1 to 1. A factor has its levels instead.
	values, ranks []float64
	level         []int32
	levels        int
}

// variables returns the columns of the data that the population-level terms use, and then the groupings.
func (s *rowScores) variables() (all []variable, err error) {
	m := s.model
	terms, err := m.Formula.Interactions(m.Design.Learned)
	if err != nil {
		return nil, err
	}
	used := slices.Concat(terms...)
	for _, source := range m.Design.Sources {
		if slices.Contains(used, source.Name) && len(all) < mostPredictors {
			isFactor := source.Kind != table.Numeric || slices.Contains(m.Formula.Factors(), source.Name)
			all = append(all, s.newVariable(source.Name, pick(s, source.Values), isFactor))
		}
	}
	for _, g := range m.Design.Groups[:min(len(m.Design.Groups), mostGroupings)] {
		if !slices.Contains(used, g.Name) {
			all = append(all, variable{name: g.Name, level: pick(s, g.Level), levels: len(g.Levels)})
		}
	}
	return all, nil
}

// newVariable takes a column with only two values as a factor. Its ranks count frequency weights as repeated rows.
func (s *rowScores) newVariable(name string, values []float64, isFactor bool) variable {
	distinct := slices.Clone(values)
	slices.Sort(distinct)
	distinct = slices.Compact(distinct)
	v := variable{name: name, levels: len(distinct), level: make([]int32, len(values))}
	counts := make([]float64, len(distinct))
	for i, value := range values {
		level, _ := slices.BinarySearch(distinct, value)
		level = min(level, len(distinct)-1)
		v.level[i] = int32(level)
		counts[level] += s.weights[i]
	}
	if isFactor || len(distinct) <= 2 {
		return v
	}
	atMost := floats.CumSum(make([]float64, len(counts)), counts)
	mean, sd := stat.PopMeanStdDev(values, s.weights)
	v.values, v.ranks = values, make([]float64, len(values))
	for i, level := range v.level {
		v.values[i] = (values[i] - mean) / sd
		v.ranks[i] = (2*atMost[level]-counts[level])/atMost[len(atMost)-1] - 1
	}
	return v
}

// powers returns the first so many powers of x.
func powers(x []float64, degree int) (columns [][]float64) {
	columns = append(columns, slices.Clone(x))
	for range degree - 1 {
		columns = append(columns, floats.MulTo(make([]float64, len(x)), columns[len(columns)-1], x))
	}
	return columns
}

// nonlinearity tests the residuals against the square of each numeric predictor, and against a cubic in its ranks, which no outlier can sway.
func (s *rowScores) nonlinearity(variables []variable) (results []result) {
	var test *columnTest
	for _, v := range variables {
		if v.ranks == nil {
			continue
		}
		if test == nil {
			var fitted [][]float64
			for _, column := range s.model.Design.Columns {
				fitted = append(fitted, pick(s, column))
			}
			test = newColumnTest(s.location, s.weights, fitted)
		}
		results = append(results, test.along(v.name, append(powers(v.values, 2)[1:], powers(v.ranks, 3)...)))
	}
	return results
}

// changesAlong tests whether the mean of a score changes along each variable: as a quadratic in its ranks, or between its levels.
func (s *rowScores) changesAlong(of score, variables []variable) (results []result) {
	test := newColumnTest(of, s.weights, [][]float64{slices.Repeat([]float64{1}, len(s.rows))})
	for _, v := range variables {
		switch {
		case test.observations == 0:
		case v.ranks != nil:
			results = append(results, test.along(v.name, powers(v.ranks, 2)))
		case v.levels <= mostContrasts:
			indicators := make([][]float64, v.levels)
			for level := range indicators {
				indicators[level] = make([]float64, len(s.rows))
			}
			for i, level := range v.level {
				indicators[level][i] = 1
			}
			results = append(results, test.along(v.name, indicators))
		default:
			// The residuals of one level share its fitted effects. That correlates their squares, and inflates a sum by 1/(1 − leverage).
			const leastResidualShare = 0.1
			inflated := score{values: of.values, variances: slices.Clone(of.variances)}
			for i, leverage := range s.leverages {
				inflated.variances[i] /= max(1-leverage, leastResidualShare)
			}
			results = append(results, acrossLevels(v.name, inflated, s.weights, v.level, v.levels))
		}
	}
	return results
}

// varyingSlopes tests whether each coefficient varies between the levels of each grouping, where the model has it constant.
func (s *rowScores) varyingSlopes() (results []result) {
	d := s.model.Design
	for _, g := range d.Groups[:min(len(d.Groups), mostGroupings)] {
		within := s.newWithinLevels(g)
		for _, column := range g.Columns {
			if rest := within.residuals(pick(s, column)); rest != nil {
				within.fitted = append(within.fitted, rest)
			}
		}
		for j, name := range d.Names[:min(len(d.Names), mostPredictors)] {
			if name == formula.InterceptName || slices.Contains(g.Names, name) {
				continue
			}
			if x := within.residuals(pick(s, d.Columns[j])); x != nil {
				results = append(results, acrossLevels(name+" by "+g.Name, s.slopeScore(x), s.weights, within.level, within.levels))
			}
		}
	}
	return results
}

// slopeScore returns the score of a coefficient of x. Its variances grow with the squared residuals where x is far from 0,
// so that a spread that is wide or unequal is not taken for slopes that vary.
func (s *rowScores) slopeScore(x []float64) score {
	slope := newScore(len(x))
	var expected, observed float64
	for i, information := range s.location.variances {
		slope.values[i], slope.variances[i] = x[i]*s.location.values[i], x[i]*x[i]*information
		expected += s.weights[i] * slope.variances[i]
		observed += s.weights[i] * (slope.values[i]*slope.values[i] + slope.variances[i]*s.leverages[i])
	}
	floats.Scale(max(1, observed/expected), slope.variances)
	return slope
}

// withinLevels regresses columns on those that vary by a grouping, separately in each level, under the working weights.
type withinLevels struct {
	level   []int32
	levels  int
	weights []float64
	// fitted holds the columns that vary, orthogonal to each other within every level.
	fitted [][]float64
}

func (s *rowScores) newWithinLevels(g *formula.Group) *withinLevels {
	weights := floats.MulTo(make([]float64, len(s.rows)), s.weights, s.location.variances)
	return &withinLevels{level: pick(s, g.Level), levels: len(g.Levels), weights: weights}
}

// residuals replaces x by what the regressions leave of it. It returns nil if that is only rounding.
func (w *withinLevels) residuals(x []float64) []float64 {
	// A residual under leastShare of the value that it comes from is rounding.
	const leastShare = 1e-9
	original, weighted := slices.Clone(x), make([]float64, len(x))
	for _, column := range w.fitted {
		products, squares := make([]float64, w.levels), make([]float64, w.levels)
		vec.Mul(weighted, w.weights, column)
		predictor.SumByLevel(products, w.level, weighted, x)
		predictor.SumByLevel(squares, w.level, weighted, column)
		for i, level := range w.level {
			if squares[level] > 0 {
				x[i] -= products[level] / squares[level] * column[i]
			}
		}
	}
	size := floats.Norm(original, math.Inf(1))
	for i := range x {
		if math.Abs(x[i]) < leastShare*size {
			x[i] = 0
		}
	}
	if floats.Norm(x, math.Inf(1)) == 0 {
		return nil
	}
	return x
}

// alongTerms returns the checks along a model's predictors and groupings.
func alongTerms(ctx context.Context, m *fitted.Model, source summary.Source) ([]stored.Check, error) {
	// With fewer than fewestRows, the statistics are far from their χ² distributions.
	const fewestRows = 10
	s, err := scoreRows(ctx, m, source)
	if err != nil || len(s.rows) == 0 || floats.Sum(s.weights) < fewestRows {
		return nil, err
	}
	variables, err := s.variables()
	if err != nil {
		return nil, err
	}
	var ofGaps []result
	for _, gap := range s.gaps {
		ofGaps = append(ofGaps, s.changesAlong(gap, variables)...)
	}
	return slices.Concat(
		judge("nonlinearity", s.nonlinearity(variables),
			"the residuals curve along %[1]s, so the mean is too high in some of its range and too low in the rest. Try ns(%[1]s, df = 3) or I(%[1]s^2)."),
		// A slope that varies also makes the spread unequal, so its advice comes first.
		judge("varying slope", s.varyingSlopes(),
			"the data show a varying slope of %s, which the model holds constant, so its interval is too narrow. Add it to that group-level term."),
		judge("unequal spread", s.changesAlong(s.spread, variables),
			"the spread of the residuals changes with %s, so some intervals are too narrow and others too wide. "+
				"Try another family or the log of the response, or model the spread in Stan."),
		judge("non-proportional odds", ofGaps,
			"the odds are not proportional along %s: it changes the gaps between the thresholds, so one coefficient misdescribes it. "+
				"Fit each threshold apart, with --family logistic for I(y > k)."),
	), nil
}

// judge returns a check for each of the few worst terms that fail, or else for the term that comes nearest. warning is a format for a term's name.
func judge(name string, results []result, warning string) (checks []stored.Check) {
	// A right model fails each of the four kinds of check with at most this probability, however many terms it has (Bonferroni).
	const falseAlarms, mostNamed = 0.003, 3
	results = slices.DeleteFunc(results, func(r result) bool { return r.df == 0 || !vec.Finite(r.chiSquared/r.df) })
	for _, r := range results {
		limit := max(r.leastRatio, distuv.ChiSquared{K: r.df}.Quantile(1-falseAlarms/float64(len(results)))/r.df)
		check := stored.Check{Name: name, Term: r.term, Observed: nullable.Number(r.chiSquared / r.df), High: nullable.Number(limit)}
		if check.Observed > check.High {
			check.Warning = fmt.Sprintf(warning, fmt.Sprintf("%.80s", r.term))
		}
		checks = append(checks, check)
	}
	slices.SortStableFunc(checks, func(a, b stored.Check) int { return cmp.Compare(b.Observed/b.High, a.Observed/a.High) })
	var listed []stored.Check
	for _, check := range checks {
		isListed := slices.ContainsFunc(listed, func(c stored.Check) bool { return c.Term == check.Term })
		if listed == nil || check.Warning != "" && !isListed && len(listed) < mostNamed {
			listed = append(listed, check)
		}
	}
	return listed
}
