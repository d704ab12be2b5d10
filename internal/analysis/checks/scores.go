package checks

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file gathers what the checks along terms need of each row: see "Checks along terms" in docs/methods.md.

// A score holds, for each of some rows, a derivative of the log-likelihood that has the mean 0 if the model is right, and its variance.
// A row whose variance is 0 takes no part.
type score struct{ values, variances []float64 }

func newScore(rows int) score { return score{make([]float64, rows), make([]float64, rows)} }

// rowScores are the scores of a sample of a model's rows, each averaged over the posterior of the row's linear predictor.
type rowScores struct {
	model *fitted.Model
	// rows holds the design's rows, and weights their frequency weights.
	rows    []int
	weights []float64
	// leverages holds I·Var(η) for each row: the share of its residual that the fit has taken up.
	leverages []float64
	// location is the score by η. spread is its square, standardised and centred. gaps are [family.Family.GapScores].
	location, spread score
	gaps             []score
}

// sampleRows returns all the observed rows if they are few. Of many it returns a sample, in which the levels of the finest grouping
// keep enough rows to show a slope.
func sampleRows(m *fitted.Model) (rows []int) {
	// mostRows find any misfit that matters. mostProducts bounds the orthogonalisation of a wide design to a twentieth of a second.
	const mostRows, mostProducts, rowsPerLevel = 5000, 1e8, 20
	observed, columns := m.Observed(), float64(len(m.Design.Columns))
	share := min(mostRows, mostProducts/(columns*columns)) / float64(len(observed))
	if share >= 1 {
		return observed
	}
	random := rand.New(rand.NewPCG(m.Run.Plan.Seed, 0))
	rowShare, isKept := share, func(int) bool { return true }
	if len(m.Design.Groups) > 0 {
		finest := slices.MaxFunc(m.Design.Groups, func(a, b *formula.Group) int { return cmp.Compare(len(a.Levels), len(b.Levels)) })
		rowShare = min(1, max(share, rowsPerLevel*float64(len(finest.Levels))/float64(len(observed))))
		kept := make([]bool, len(finest.Levels))
		for level := range kept {
			kept[level] = random.Float64() < share/rowShare
		}
		isKept = func(row int) bool { return kept[finest.Level[row]] }
	}
	for _, row := range observed {
		// A few levels may be far larger than the rest, and twice mostRows bounds what they add.
		if isKept(row) && random.Float64() < rowShare && len(rows) < 2*mostRows {
			rows = append(rows, row)
		}
	}
	return rows
}

// scoreRows computes the scores under draws that it takes evenly from a source.
func scoreRows(ctx context.Context, m *fitted.Model, source summary.Source) (*rowScores, error) {
	rows := sampleRows(m)
	n := len(rows)
	s := &rowScores{model: m, rows: rows, weights: make([]float64, n), leverages: make([]float64, n), location: newScore(n), spread: newScore(n)}
	walk := fitted.Walk{Design: m.Design, Rows: rows, Source: source.Thinned(replicates), InOrder: true}
	walk.NewVisit = func(p *fitted.Posterior) fitted.Visit {
		aux := p.MeanAux()
		unused := make([]float64, len(aux))
		return func(row int, eta []float64) {
			eta = eta[:p.Draws]
			mean := floats.Sum(eta) / float64(len(eta))
			floats.AddConst(-mean, eta)
			i, _ := slices.BinarySearch(rows, row)
			s.setRow(i, mean, vec.Dot(eta, eta)/float64(len(eta)), aux, unused)
		}
	}
	if err := m.Walk(ctx, walk); err != nil {
		return nil, err
	}
	s.centreSpread()
	return s, nil
}

// setRow averages row i's scores over the two points that have the posterior mean and variance of its η (Gauss–Hermite quadrature).
func (s *rowScores) setRow(i int, mean, variance float64, aux, unused []float64) {
	// With fewer expected events than this, a squared residual is nearly always small and now and then vast.
	const leastInformation = 0.5
	m, row := s.model, s.rows[i]
	y, trials := m.Outcome.Y[row], m.Trials(row)
	for _, eta := range [2]float64{mean - math.Sqrt(variance), mean + math.Sqrt(variance)} {
		slope, information := m.Family.Gradient(y, eta, aux, unused)
		slope, information = trials*slope, trials*information
		s.location.values[i] -= slope / 2
		s.location.variances[i] += information / 2
		if m.Family.HeavyTailed {
			s.spread.values[i] += slope * (eta - y) / 2 // The slope falls again for an outlier, and this product does not.
		} else {
			s.spread.values[i] += slope * slope / information / 2
		}
		scores, variances := m.Family.GapScores(y, eta, aux)
		for k := range scores {
			if k == len(s.gaps) {
				s.gaps = append(s.gaps, newScore(len(s.rows)))
			}
			s.gaps[k].values[i] += scores[k] / 2
			s.gaps[k].variances[i] += variances[k] / 2
		}
	}
	s.weights[i] = m.Weight(row)
	s.leverages[i] = s.location.variances[i] * variance
	if showsSpread := !m.Family.IsDiscrete() || (m.Family.Counts || trials > 1) && s.location.variances[i] >= leastInformation; showsSpread {
		s.spread.variances[i] = 1
	}
}

// centreSpread subtracts the mean from the squared residuals of the rows that take part, and gives each of those rows their variance.
func (s *rowScores) centreSpread() {
	weights := floats.MulTo(make([]float64, len(s.rows)), s.weights, s.spread.variances)
	for i, weight := range weights {
		if weight == 0 {
			s.spread.values[i] = 0
		}
	}
	if floats.Sum(weights) == 0 {
		return
	}
	mean, variance := stat.PopMeanVariance(s.spread.values, weights)
	floats.AddConst(-mean, s.spread.values)
	floats.Scale(variance, s.spread.variances)
}

// pick returns the values of a column of the design in the sampled rows.
func pick[T int32 | float64](s *rowScores, column []T) []T {
	picked := make([]T, len(s.rows))
	for i, row := range s.rows {
		picked[i] = column[row]
	}
	return picked
}
