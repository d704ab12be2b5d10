// Package fitted joins a regression's stored draws to rows, its own or new ones. It holds a bounded share of the draws at a time.
package fitted

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
)

// A Model is the regression of a run.
type Model struct {
	*regression.Kept
	Run *snapshot.Run
	// Kind holds the flags that the fit was given.
	Kind    regression.Kind
	Family  *family.Family
	Outcome family.Outcome
	// Numbers holds the number in the file, from 1, of each of the design's rows.
	Numbers []int
	// weightsAreTrials says that the response was a proportion, so that the formula does not have the numbers of trials.
	weightsAreTrials bool
}

// IsRegression reports whether a run's model is a regression from a formula.
func IsRegression(r *snapshot.Run) bool { return r.Plan.Model.Kind == regression.Kind{}.Name() }

// CanLoad reports whether a run is a regression that has kept its rows.
func CanLoad(r *snapshot.Run) bool {
	return IsRegression(r) && r.Record.BlobSHA256(regression.RowsBlob) != ""
}

// Load reads a run's rows. The purpose completes the words "only a regression can".
func Load(r *snapshot.Run, purpose string) (*Model, error) {
	switch {
	case !IsRegression(r):
		return nil, snapshot.Refusef("run %s is of a %s model, and only a regression from a formula can %s", r.Record.ID, r.Plan.Model.Kind, purpose)
	case !CanLoad(r):
		return nil, snapshot.Refusef("run %s cannot %s, as it was stored by the first release, which kept neither a fit's rows "+
			"nor its levels, centres and scales: fit the model again", r.Record.ID, purpose)
	}
	rows, err := r.Blob(regression.RowsBlob)
	if err != nil {
		return nil, err
	}
	terms, err := r.Blob(regression.TermsBlob)
	if err != nil {
		return nil, err
	}
	m := &Model{Run: r}
	m.Kept, err = regression.Restore(rows, terms)
	if err != nil {
		return nil, err
	}
	for _, argument := range r.Plan.Arguments {
		m.Kind.Recall(argument.Flag, argument.Value)
	}
	if err := m.readResponse(); err != nil {
		return nil, fmt.Errorf("the response of run %s: %w", r.Record.ID, err)
	}
	dropped := m.Dropped
	for row := range m.FileRows() {
		if len(dropped) > 0 && dropped[0] == row {
			dropped = dropped[1:]
		} else {
			m.Numbers = append(m.Numbers, row+1)
		}
	}
	return m, nil
}

func (m *Model) readResponse() (err error) {
	m.Family, err = m.Kind.LinkedFamily()
	if err != nil {
		return err
	}
	m.Design, m.weightsAreTrials, err = regression.ProportionsAsTrials(m.Design, m.Family)
	if err != nil {
		return err
	}
	m.Family, m.Outcome, err = m.Family.Read(family.ResponseOf(m.Design))
	return err
}

// FileRows returns how many rows the file had, dropped ones included.
func (m *Model) FileRows() int { return len(m.Design.Response.Values) + len(m.Dropped) }

// Weight returns how many times one of the design's rows counts.
func (m *Model) Weight(row int) float64 {
	if m.Design.Weights == nil {
		return 1
	}
	return m.Design.Weights.Values[row]
}

// Observations returns how many observations a row stands for, and the weight of each. That is 1 unless the row's weight is a fraction.
func (m *Model) Observations(row int) (count int, weight float64) {
	count = max(1, int(m.Weight(row)))
	return count, m.Weight(row) / float64(count)
}

// Trials returns a row's number of trials, which is 1 unless the response is successes and failures.
func (m *Model) Trials(row int) float64 {
	if m.Outcome.Trials == nil {
		return 1
	}
	return m.Outcome.Trials[row]
}

// Observed returns the design's rows that the likelihood has: those with some weight and some trials.
func (m *Model) Observed() (rows []int) {
	for row := range m.Numbers {
		if m.Weight(row) > 0 && m.Trials(row) > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// Response returns a row's response in the form that [Model.Simulate] gives.
func (m *Model) Response(row int) float64 {
	if m.Outcome.Trials != nil {
		return m.Design.Response.Values[row]
	}
	return m.Outcome.Y[row]
}
