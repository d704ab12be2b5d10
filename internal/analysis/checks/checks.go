package checks

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

const (
	// A check fails only if the data's statistic lies beyond every replicate's, and leastSDs of their sds from their median.
	// All the checks together then fail under one right model in a hundred.
	leastSDs = 3.5
	// fewestReplicates is the number of replicates that shows the range of a statistic well enough to judge by.
	fewestReplicates = 40
)

// A check is a posterior predictive check: a statistic of the data that replicates from the model should reproduce.
type check struct {
	name      string
	applies   func(*fitted.Model) bool
	statistic func(sums) float64
	// leastGap is the distance from the replicates' median at which a misfit starts to matter, however many rows show it.
	leastGap float64
	// warning says what is wrong and what to try, or is "" for a side that does no harm.
	warning func(m *fitted.Model, observed, expected float64) string
}

func always(*fitted.Model) bool { return true }

func hasTrials(m *fitted.Model) bool {
	return slices.ContainsFunc(m.Outcome.Trials, func(n float64) bool { return n > 1 })
}

func isLinear(m *fitted.Model) bool { return m.Family.Name == family.Linear.Name }

var all = []check{{
	// A single trial has the variance that its mean says, and Student's may be infinite.
	name:      "dispersion",
	applies:   func(m *fitted.Model) bool { return !m.Family.HeavyTailed && (!m.Family.TakesTrials || hasTrials(m)) },
	statistic: func(s sums) float64 { return s.residuals[1] / s.count },
	leastGap:  0.2,
	warning: func(m *fitted.Model, observed, expected float64) string {
		advice := "For counts that vary so little, try --family ordinal, or binomial if they have a maximum."
		if observed > expected || !m.Family.Counts {
			advice = adviceOnSpread(m)
		}
		return fmt.Sprintf("the responses vary %.3g times as much as the %s family allows (dispersion), so every interval has the wrong width. %s",
			observed/expected, m.Family.Name, advice)
	},
}, {
	name:      "zeros",
	applies:   func(m *fitted.Model) bool { return m.Family.Counts || hasTrials(m) },
	statistic: func(s sums) float64 { return s.zeros / s.count },
	leastGap:  0.02,
	warning: func(m *fitted.Model, observed, expected float64) string {
		advice := "Model the zeros apart, with --family logistic for I(y > 0), or write a hurdle model in Stan."
		if observed > expected && m.Family.Name != family.NegativeBinomial.Name {
			advice = adviceOnSpread(m)
		}
		return fmt.Sprintf("%.0f%% of the responses are zeros, where the model expects %.0f%%. %s", 100*observed, 100*expected, advice)
	},
}, {
	name:      "coverage",
	applies:   always,
	statistic: func(s sums) float64 { return s.covered / s.count },
	leastGap:  0.05,
	warning: func(m *fitted.Model, observed, expected float64) string {
		if observed > expected {
			return "" // as is usual for the very rows that were fitted
		}
		return fmt.Sprintf("the 90%% predictive intervals cover only %.0f%% of the rows. %s", 100*observed, adviceOnSpread(m))
	},
}, {
	name:      "skewness",
	applies:   isLinear,
	statistic: func(s sums) float64 { return s.residuals[2] / s.count / math.Pow(s.residuals[1]/s.count, 1.5) },
	leastGap:  0.75,
	warning: func(_ *fitted.Model, observed, _ float64) string {
		return fmt.Sprintf("the residuals have a skewness of %.2g, and normal ones have none. "+
			"Try --family gamma or the log of a positive response, or --family student for outliers.", observed)
	},
}, {
	name:      "kurtosis",
	applies:   isLinear,
	statistic: func(s sums) float64 { return s.residuals[3] * s.count / (s.residuals[1] * s.residuals[1]) },
	leastGap:  2,
	warning: func(_ *fitted.Model, observed, _ float64) string {
		return fmt.Sprintf("the residuals have a kurtosis of %.3g, and normal ones have 3: there are outliers. Try --family student.", observed)
	},
}, {
	name:      "curvature",
	applies:   func(m *fitted.Model) bool { return len(m.Design.Columns) > 1 },
	statistic: curvature,
	leastGap:  0.1,
	warning: func(*fitted.Model, float64, float64) string {
		return "the residuals curve with the fitted values, so the mean is too high in some ranges and too low in others. " +
			"Try ns(x, df = 3) or log(x) for a predictor x, or an interaction."
	},
}}

// curvature returns the correlation of the residuals r with η², after η² has been regressed on η, as in Pregibon's link test.
// With S(a, b) the sum of products about the means, that is
//
//	(S(r, η²) − S(r, η)·S(η, η²)/S(η, η)) / √(S(r, r)·(S(η², η²) − S(η, η²)²/S(η, η))).
func curvature(s sums) float64 {
	// leastBend, as a share of the variance of η², is well above rounding. The regression on η leaves less where η takes only two values.
	const leastBend = 1e-8
	p, r := s.predictors, s.residuals
	covariance := func(product, first, second float64) float64 { return product - first*second/s.count }
	ofEta, ofSquare, between := covariance(p[1], p[0], p[0]), covariance(p[3], p[1], p[1]), covariance(p[2], p[0], p[1])
	bend := ofSquare - between*between/ofEta
	if curved := bend > leastBend*ofSquare; !curved {
		return math.NaN()
	}
	along := covariance(s.products[1], r[0], p[1]) - between/ofEta*covariance(s.products[0], r[0], p[0])
	return along / math.Sqrt(bend*covariance(r[1], r[0], r[0]))
}

// adviceOnSpread names the family or the term that lets responses vary in another way.
func adviceOnSpread(m *fitted.Model) string {
	switch {
	case m.Family.Name == family.Poisson.Name:
		return "Try --family negbinomial."
	case m.Family.TakesTrials:
		return "Try a term (1 | id), where the column id numbers the rows."
	case isLinear(m):
		return "Try --family student, or a wider prior on sigma."
	default:
		return "Try a group-level term such as (1 | g) for rows that belong together, or a predictor that is missing."
	}
}

// Results returns the checks that suit the model.
func (s *Simulation) Results() (results []stored.Check) {
	if len(s.replicated) < fewestReplicates {
		return nil
	}
	for _, c := range all {
		if !c.applies(s.model) {
			continue
		}
		observed, replicated := c.sortedStatistics(s.observed), c.sortedStatistics(s.replicated)
		if len(observed) < fewestReplicates || len(replicated) < fewestReplicates {
			continue
		}
		last := len(replicated) - 1
		value, expected := observed[len(observed)/2], replicated[last/2]
		result := stored.Check{Name: c.name, Observed: nullable.Number(value), Low: nullable.Number(replicated[0]), High: nullable.Number(replicated[last])}
		outside := value < replicated[0] || value > replicated[last]
		if outside && math.Abs(value-expected) > max(c.leastGap, leastSDs*stat.StdDev(replicated, nil)) {
			result.Warning = c.warning(s.model, value, expected)
		}
		results = append(results, result)
	}
	return results
}

// sortedStatistics returns the statistic under each draw, in rising order, less the values that are undefined.
func (c check) sortedStatistics(byDraw []sums) (statistics []float64) {
	for _, s := range byDraw {
		if statistic := c.statistic(s); !math.IsNaN(statistic) {
			statistics = append(statistics, statistic)
		}
	}
	slices.Sort(statistics)
	return statistics
}
