package fitted

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/order"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Question says what to predict.
type Question struct {
	Type shown.PredictionType
	// Probabilities are those of any quantiles besides the usual three.
	Probabilities []float64
	// Data is nil for the fitted rows.
	Data *NewData
}

// usualProbabilities are those of the quantiles that every prediction has.
var usualProbabilities = []float64{0.05, 0.5, 0.95}

// Predict summarises each row's predictions under the draws of a source.
func (m *Model) Predict(ctx context.Context, source summary.Source, q Question) (*shown.Predictions, error) {
	rows := m.ownRows()
	if q.Data != nil {
		var err error
		rows, err = m.readRows(*q.Data, q.Type == shown.ResponsePrediction)
		if err != nil {
			return nil, err
		}
	}
	all, err := m.predictRows(ctx, source, q, rows)
	if err != nil {
		return nil, err
	}
	if _, areLabels := m.Scores(); all.Categories != nil && !areLabels {
		rows.Notef("The categories count as 1 to %d, in their order.", len(all.Categories))
	}
	if m.Outcome.Trials != nil && q.Type == shown.MeanPrediction {
		rows.Notef("The mean is that of one trial, which is the probability of a success.")
	}
	all.Notes, all.Warnings = append([]string{}, rows.Notes...), append([]string{}, rows.Warnings...)
	return all, nil
}

func (m *Model) predictRows(ctx context.Context, source summary.Source, q Question, rows *targetRows) (*shown.Predictions, error) {
	all := &shown.Predictions{ID: m.Run.Record.ID, Type: q.Type, Predictions: make([]shown.Prediction, rows.total)}
	if q.Type != shown.LinkPrediction {
		all.Categories = m.Family.Categories
	}
	none := nullable.Undefined()
	for i := range all.Predictions {
		all.Predictions[i] = shown.Prediction{Row: i + 1, Mean: none, SD: none, Q5: none, Q50: none, Q95: none}
	}
	walk := Walk{Design: rows.design, Source: source, NewVisit: func(p *Posterior) Visit {
		predictor := newPredictor(p, q)
		return func(row int, eta []float64) {
			predictor.fill(&all.Predictions[rows.numbers[row]-1], eta, rows.trials(row))
		}
	}}
	for row := range rows.numbers {
		walk.Rows = append(walk.Rows, row)
	}
	return all, m.Walk(ctx, walk)
}

// A predictor is one goroutine's.
type predictor struct {
	*Posterior
	Question
	calculator vec.Calculator
	// scores and cuts are those of an ordinal model, whose first cut is at 0.
	scores                   []float64
	cuts                     [][]float64
	own, values              []float64
	probabilities, quantiles []float64
}

func newPredictor(p *Posterior, q Question) *predictor {
	r := &predictor{Posterior: p, Question: q, own: make([]float64, len(p.Own)), values: p.NewColumn()}
	r.probabilities = slices.Concat(usualProbabilities, q.Probabilities)
	r.quantiles = make([]float64, len(r.probabilities))
	if p.Family.Categories != nil {
		r.scores, _ = p.Scores()
		r.cuts = [][]float64{p.NewColumn()}
		for k, gap := range p.Own {
			r.cuts = append(r.cuts, floats.AddTo(p.NewColumn(), r.cuts[k], gap))
		}
	}
	return r
}

func (r *predictor) fill(prediction *shown.Prediction, eta []float64, trials float64) {
	switch {
	case r.Type == shown.LinkPrediction:
		copy(r.values, eta)
		if r.scores != nil {
			vec.Axpy(r.values[:r.Draws], 1, r.columns[r.coefficients[0]])
		}
	case r.scores != nil:
		prediction.Probabilities = r.setExpectedScores(eta)
	case r.Type == shown.MeanPrediction:
		r.setInverseLinks(r.values, eta)
	}
	if r.Type == shown.ResponsePrediction {
		r.setResponses(eta, trials, prediction.Row)
	}

	values := r.values[:r.Draws]
	order.Quantiles(r.quantiles, values, r.probabilities)
	prediction.Q5, prediction.Q50, prediction.Q95 = shown.Number(r.quantiles[0]), shown.Number(r.quantiles[1]), shown.Number(r.quantiles[2])
	prediction.Quantiles = shown.NewQuantiles(r.Probabilities, r.quantiles[len(usualProbabilities):])
	mean := floats.Sum(values) / float64(len(values))
	floats.AddConst(-mean, values)
	prediction.Mean, prediction.SD = shown.Number(mean), shown.Number(math.Sqrt(vec.Dot(values, values)/float64(len(values)-1)))
}

func (r *predictor) setInverseLinks(dst, eta []float64) {
	for first := 0; first < len(eta); first += vec.BlockRows {
		block := eta[first:min(first+vec.BlockRows, len(eta))]
		r.calculator.Begin(len(block))
		copy(dst[first:], r.Family.InverseLink(&r.calculator, block))
	}
}

// setExpectedScores also returns the mean probability of each category.
func (r *predictor) setExpectedScores(eta []float64) (probabilities []shown.Number) {
	below, sofar := r.NewColumn(), 0.0
	clear(r.values)
	floats.AddConst(r.scores[len(r.scores)-1], r.values)
	for k, cut := range r.cuts {
		r.setInverseLinks(below, floats.SubTo(below, cut, eta))
		vec.Axpy(r.values, r.scores[k]-r.scores[k+1], below)
		cumulative := floats.Sum(below[:r.Draws]) / float64(r.Draws)
		probabilities = append(probabilities, shown.Number(max(cumulative-sofar, 0)))
		sofar = cumulative
	}
	return append(probabilities, shown.Number(max(1-sofar, 0)))
}

// setResponses draws them from a stream of the row's own, so that they do not depend on the order of the visits.
func (r *predictor) setResponses(eta []float64, trials float64, rowNumber int) {
	random := rand.New(rand.NewPCG(r.Run.Plan.Seed, uint64(rowNumber)))
	for s := range r.Draws {
		r.OwnAt(r.own, s)
		r.values[s] = r.Simulate(eta[s], r.own, trials, random)
		if r.scores != nil && !math.IsNaN(r.values[s]) {
			r.values[s] = r.scores[int(r.values[s])]
		}
	}
}
