package fitted

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/order"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Question says what to predict.
type Question struct {
	Type shown.PredictionType
	// Probabilities holds those of the quantiles that are wanted besides the usual three.
	Probabilities []float64
	// Data is nil for the fitted rows.
	Data *NewData
	// Population sets every group-level effect to 0, and Without only those of the groupings that it names.
	Population bool
	Without    []string
	// Seed, unless it is nil, takes the place of the run's for the noise of new responses.
	Seed *uint64
}

// usualProbabilities are those of the quantiles that every prediction has.
var usualProbabilities = []float64{0.05, 0.5, 0.95}

// Predict summarises each row's predictions under the draws of a source.
func (m *Model) Predict(ctx context.Context, source summary.Source, q Question) (*shown.Predictions, error) {
	m, rows, err := m.rowsFor(q)
	if err != nil {
		return nil, err
	}
	all, err := m.predictRows(ctx, source, q, rows)
	if err != nil {
		return nil, err
	}
	all.WithoutGroupings = rows.omitted
	all.Notes, all.Warnings = append([]string{}, rows.Notes...), append([]string{}, rows.Warnings...)
	return all, nil
}

// rowsFor returns the rows that a question is about, with notes on their predictions, and the model to predict them from.
func (m *Model) rowsFor(q Question) (*Model, *targetRows, error) {
	omitted, err := m.omittedGroupings(q)
	if err != nil {
		return nil, nil, err
	}
	if len(omitted) > 0 {
		m = m.withoutGroupings(omitted)
	}
	rows := m.ownRows()
	switch {
	case q.Data == nil:
	case q.Type == shown.LogLikPrediction:
		m, rows, err = m.withResponses(*q.Data)
	default:
		rows, err = m.readRows(*q.Data, q.Type == shown.ResponsePrediction)
	}
	if err != nil {
		return nil, nil, err
	}
	rows.omitted = omitted
	if q.Type != shown.LogLikPrediction {
		m.notePredictions(q, rows)
	}
	return m, rows, nil
}

func (m *Model) notePredictions(q Question, rows *targetRows) {
	if omitted := rows.omitted; len(omitted) > 0 {
		rows.Notef("The effects of %.200s are set to 0, so each prediction is for a typical level, and is no average over levels.", strings.Join(omitted, ", "))
	}
	if q.Type != shown.LinkPrediction && m.Family.Scoring().ByPosition {
		rows.Notef("The categories count as 1 to %d, in their order.", len(m.Family.Categories()))
	}
	if m.Outcome.Trials != nil && q.Type == shown.MeanPrediction {
		rows.Notef("The mean is that of one trial, which is the probability of a success.")
	}
	if m.weightsAreTrials && q.Type == shown.ResponsePrediction && q.Data != nil {
		rows.Notef("Each new response is that of one trial. For counts, fit the model as cbind(successes, failures).")
	}
	isColumn := func(c *table.Column) bool { return c.Name == m.Design.Response.Name }
	if !m.Family.IsDiscrete() && !slices.ContainsFunc(m.Design.Sources, isColumn) {
		rows.Notef("The response is %.80s, so the predictions are on that scale, and not on that of the file's column.", m.Design.Response.Name)
	}
}

func (m *Model) predictRows(ctx context.Context, source summary.Source, q Question, rows *targetRows) (*shown.Predictions, error) {
	all := &shown.Predictions{ID: m.Run.Record.ID, Type: q.Type, Predictions: make([]shown.Prediction, rows.total)}
	if q.Type != shown.LinkPrediction {
		all.Categories = m.Family.Categories()
	}
	none := nullable.Undefined()
	for i := range all.Predictions {
		all.Predictions[i] = shown.Prediction{Row: i + 1, Mean: none, SD: none, Q5: none, Q50: none, Q95: none}
	}
	walk := Walk{Design: rows.design, Rows: rows.indices(), Source: source, NewVisit: func(p *Posterior) Visit {
		s := newRowSummariser(p, q)
		return func(row int, eta []float64) {
			s.fill(&all.Predictions[rows.numbers[row]-1], eta, rows.trials(row))
		}
	}}
	return all, m.Walk(ctx, walk)
}

// A rowSummariser turns the linear predictor of one row after another into its prediction. It is for one goroutine.
type rowSummariser struct {
	*Posterior
	Question
	means   *family.Means
	scoring family.Scoring
	// probabilities holds those of all the quantiles that are wanted, the usual three first.
	probabilities []float64
	// values holds the row's prediction under each draw. It, aux and quantiles are scratch space.
	values, aux, quantiles []float64
}

func newRowSummariser(p *Posterior, q Question) *rowSummariser {
	probabilities := slices.Concat(usualProbabilities, q.Probabilities)
	return &rowSummariser{
		Posterior:     p,
		Question:      q,
		means:         p.Family.NewMeans(p.Aux, p.Draws),
		scoring:       p.Family.Scoring(),
		probabilities: probabilities,
		values:        p.NewColumn(),
		aux:           make([]float64, len(p.Aux)),
		quantiles:     make([]float64, len(probabilities)),
	}
}

// setValues sets a row's prediction under each draw, and returns the mean probabilities of any categories.
func (r *rowSummariser) setValues(eta []float64, trials float64, rowNumber int) (ofCategories []float64) {
	values := r.values[:r.Draws]
	switch r.Type {
	case shown.LinkPrediction:
		copy(values, eta)
		r.Family.Layout().ReportPredictor(values, r.draws.Beta)
	case shown.MeanPrediction:
		ofCategories = r.means.Set(r.values, eta)
	case shown.ResponsePrediction:
		ofCategories = r.means.Probabilities(r.values, eta)
		r.setResponses(eta, trials, rowNumber)
	}
	return ofCategories
}

// fill sets all of a prediction but its row number.
func (r *rowSummariser) fill(prediction *shown.Prediction, eta []float64, trials float64) {
	values := r.values[:r.Draws]
	for _, probability := range r.setValues(eta, trials, prediction.Row) {
		prediction.Probabilities = append(prediction.Probabilities, shown.Number(probability))
	}

	order.Quantiles(r.quantiles, values, r.probabilities)
	prediction.Q5, prediction.Q50, prediction.Q95 = shown.Number(r.quantiles[0]), shown.Number(r.quantiles[1]), shown.Number(r.quantiles[2])
	prediction.Quantiles = shown.NewQuantiles(r.Probabilities, r.quantiles[len(usualProbabilities):])
	mean := floats.Sum(values) / float64(len(values))
	floats.AddConst(-mean, values)
	prediction.Mean = shown.Number(mean)
	prediction.SD = shown.Number(math.Sqrt(vec.Dot(values, values) / float64(len(values)-1)))
}

// setResponses sets values to a random response under each draw. Each row has its own stream of random numbers,
// so that the responses do not depend on the order in which the rows are visited.
func (r *rowSummariser) setResponses(eta []float64, trials float64, rowNumber int) {
	seed := *cmp.Or(r.Seed, &r.Run.Plan.Seed)
	random := rand.New(rand.NewPCG(seed, uint64(rowNumber)))
	for s := range r.Draws {
		r.AuxAt(r.aux, s)
		r.values[s] = r.scoring.Score(r.Simulate(eta[s], r.aux, trials, random))
	}
}
