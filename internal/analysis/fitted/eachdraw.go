package fitted

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// maxPredictiveValues, 512 MiB of float64, bounds the predictions under each draw, which are held whole.
const maxPredictiveValues = 64 << 20

// PredictEachDraw returns each row's predictions, or its log-likelihoods, under every draw of a source.
// They are the very values that [Model.Predict] summarises.
func (m *Model) PredictEachDraw(ctx context.Context, source summary.Source, q Question) (*shown.PredictiveDraws, error) {
	m, rows, err := m.rowsFor(q)
	if err != nil {
		return nil, err
	}
	draws := len(source.Chains) * source.Draws
	if len(rows.numbers) > maxPredictiveValues/draws {
		return nil, snapshot.Refusef("%d rows under %d draws are more than the limit of %d values: give fewer rows at a time",
			len(rows.numbers), draws, maxPredictiveValues)
	}
	all := &shown.PredictiveDraws{
		Rows:     append([]int{}, rows.numbers...),
		Chains:   len(source.Chains),
		Draws:    source.Draws,
		Notes:    append([]string{}, rows.Notes...),
		Warnings: append([]string{}, rows.Warnings...),
		Values:   make([]float64, len(rows.numbers)*draws),

		Categories: m.Family.Categories(),
	}
	if q.Data == nil {
		for row := range rows.numbers {
			all.Observed = append(all.Observed, m.Family.Scoring().Score(m.Response(row)))
		}
	}
	walk := Walk{Design: rows.design, Rows: rows.indices(), Source: source, NewVisit: func(p *Posterior) Visit {
		if q.Type == shown.LogLikPrediction {
			logLikelihood := p.NewLogLikelihood()
			return func(row int, eta []float64) {
				logLikelihood(row, p.Weight(row), eta)
				copy(all.Values[row*draws:], eta[:draws])
			}
		}
		s := newRowSummariser(p, q)
		return func(row int, eta []float64) {
			s.setValues(eta, rows.trials(row), rows.numbers[row])
			copy(all.Values[row*draws:], s.values[:draws])
		}
	}}
	return all, m.Walk(ctx, walk)
}

// withResponses returns a file's rows, and a copy of the model that has them and their responses in place of its own.
// Each of those rows counts once.
func (m *Model) withResponses(data NewData) (*Model, *targetRows, error) {
	refuse := func(err error) (*Model, *targetRows, error) {
		return nil, nil, snapshot.Refusal{Reason: data.Wrap(err).Error()}
	}
	if m.weightsAreTrials {
		return refuse(errors.New("the fit's response is a proportion: for the log-likelihood of new rows, fit it as cbind(successes, failures)"))
	}
	rows, err := m.applyTo(data, m.Formula.WithWeights(""))
	if err != nil {
		return refuse(err)
	}
	kept := *m.Kept
	kept.Design = rows.design
	other := *m
	other.Kept = &kept
	if m.Family.Categories() != nil || m.Design.Response.Kind == table.Text {
		other.Outcome, err = m.outcomeByLabel(rows.design)
	} else {
		_, other.Outcome, err = m.Family.Read(family.ResponseOf(rows.design))
	}
	if err != nil {
		return refuse(err)
	}
	return &other, rows, nil
}

// outcomeByLabel codes categorical responses as the fit did, whichever of the categories the new rows have.
func (m *Model) outcomeByLabel(d *formula.Design) (outcome family.Outcome, err error) {
	label := func(response *table.Column, row int) string {
		if response.Levels != nil {
			return response.Levels[int(response.Values[row])]
		}
		return strconv.FormatFloat(response.Values[row], 'f', -1, 64)
	}
	codes := map[string]float64{}
	for _, row := range m.Observed() {
		codes[label(m.Design.Response, row)] = m.Outcome.Y[row]
	}
	for row := range d.Response.Values {
		code, known := codes[label(d.Response, row)]
		if !known {
			return outcome, fmt.Errorf("%s: the response is %.40q, which no fitted row has", d.Where(row), label(d.Response, row))
		}
		outcome.Y = append(outcome.Y, code)
	}
	return outcome, nil
}
