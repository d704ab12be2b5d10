package crossval

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// An Estimate is a run's expected log predictive density (elpd) for each row, with what is needed to tell whether another run predicts the same responses.
type Estimate struct {
	id, title string
	// method is loo or kfold, and design says in full how rows were left out.
	method, design string
	elpd           []shown.Number
	warnings       []string
	outcomes
}

// outcomes are what a run predicts.
type outcomes struct {
	// numbers and responses are nil if they are not known. sizes holds each row's weight and trials.
	numbers   []int
	responses []float64
	sizes     [][2]float64
	// measure is "probability" or "density", or "" if it is not known.
	measure string
	// dataHash identifies the data of a model that is no regression.
	dataHash string
}

// FromLOO returns the estimate that a subject's leave-one-out cross-validation gives.
func FromLOO(s Subject, l *shown.LOO) (Estimate, error) {
	e := Estimate{id: l.ID, title: l.Model, method: "loo", design: "leaves out single rows", warnings: l.Warnings}
	for _, row := range l.Pointwise {
		e.elpd = append(e.elpd, row.ELPD)
	}
	if s.Model != nil {
		e.outcomes = outcomesOf(s.Model)
		return e, nil
	}
	e.dataHash = s.Run.Record.BlobSHA256(wire.DataBlob)
	data, err := s.Run.Blob(wire.DataBlob)
	// By custom the response is called y, and a field matches in either case. Data of any other shape tell nothing.
	var custom struct{ Y []float64 }
	if json.Unmarshal(data, &custom) == nil && len(custom.Y) == len(e.elpd) {
		e.responses = custom.Y
	}
	return e, err
}

// FromKFold returns the estimate that a K-fold cross-validation gives.
func FromKFold(m *fitted.Model, k *shown.KFold) Estimate {
	e := Estimate{id: k.ID, title: k.Model, method: "kfold", design: fmt.Sprintf("has %d folds", k.Folds), warnings: k.Warnings, outcomes: outcomesOf(m)}
	if k.By != "" {
		e.design += " by " + k.By
	}
	for _, row := range k.Pointwise {
		e.elpd = append(e.elpd, row.ELPD)
	}
	return e
}

func outcomesOf(m *fitted.Model) outcomes {
	o := outcomes{measure: "density"}
	if m.Family.IsDiscrete() {
		o.measure = "probability"
	}
	scoring := m.Family.Scoring()
	for _, row := range m.Observed() {
		y := m.Response(row)
		if !scoring.ByPosition {
			y = scoring.Score(y)
		}
		o.numbers, o.responses = append(o.numbers, m.Numbers[row]), append(o.responses, y)
		o.sizes = append(o.sizes, [2]float64{m.Weight(row), m.Trials(row)})
	}
	return o
}

// requireSameAs refuses two estimates that are not of the same responses, and returns what else is doubtful.
func (e Estimate) requireSameAs(first Estimate) (doubts []string, err error) {
	pair := fmt.Sprintf("runs %s and %s", first.id, e.id)
	const advice = "A missing value drops its row, so fit both to the rows that are complete for both."
	switch {
	case len(e.elpd) != len(first.elpd):
		return nil, snapshot.Refusef("%s are on different rows, %d and %d of them, and cannot be compared. %s", pair, len(first.elpd), len(e.elpd), advice)
	case e.numbers != nil && first.numbers != nil && !slices.Equal(e.numbers, first.numbers) && !slices.Equal(e.responses, first.responses):
		return nil, snapshot.Refusef("%s are on different rows, and cannot be compared. %s", pair, advice)
	case e.responses != nil && first.responses != nil && !slices.Equal(e.responses, first.responses):
		return nil, snapshot.Refusef("%s have different responses, and cannot be compared: "+
			"a density of one thing, such as y, says nothing against that of another, such as log(y)", pair)
	case e.sizes != nil && first.sizes != nil && !slices.Equal(e.sizes, first.sizes):
		return nil, snapshot.Refusef("%s give their rows different weights or trials, and cannot be compared", pair)
	case (e.responses == nil || first.responses == nil) && e.dataHash != first.dataHash:
		doubts = append(doubts, pair+" have different data, and no response called y shows that they are of the same observations. Make sure that they are.")
	}
	if e.measure != first.measure && e.measure != "" && first.measure != "" {
		doubts = append(doubts, pair+" set a probability against a density, which is fair only if the responses are whole numbers that vary by several units.")
	}
	if e.design != first.design {
		doubts = append(doubts, fmt.Sprintf("run %s %s, and run %s %s. Leaving out more scores lower.", first.id, first.design, e.id, e.design))
	}
	return doubts, nil
}

// Compare ranks two or more estimates.
func Compare(estimates []Estimate) (*shown.Comparison, error) {
	c := &shown.Comparison{Warnings: []string{}}
	identity := func(elpd shown.Number) shown.Number { return elpd }
	for _, e := range estimates {
		doubts, err := e.requireSameAs(estimates[0])
		if err != nil {
			return nil, err
		}
		c.Warnings = append(c.Warnings, doubts...)
		for _, warning := range e.warnings {
			c.Warnings = append(c.Warnings, fmt.Sprintf("run %s: %s", e.id, warning))
		}
		m := shown.ComparedModel{ID: e.id, Model: e.title, Method: e.method}
		m.ELPD, m.ELPDSE = total(e.elpd, identity)
		if !m.ELPD.Defined() {
			return nil, snapshot.Refusef("the elpd of run %s is undefined: see loo %[1]s", e.id)
		}
		c.Models = append(c.Models, m)
	}
	byELPD := func(a, b shown.ComparedModel) int { return cmp.Compare(b.ELPD, a.ELPD) }
	best := estimates[slices.Index(c.Models, slices.MinFunc(c.Models, byELPD))]
	for i, e := range estimates {
		differences := slices.Clone(e.elpd)
		for row := range differences {
			differences[row] -= best.elpd[row]
		}
		c.Models[i].Difference, c.Models[i].DifferenceSE = total(differences, identity)
	}
	slices.SortStableFunc(c.Models, byELPD)
	c.Verdict = conclusion(c.Models)
	if slices.ContainsFunc(estimates, func(e Estimate) bool { return e.design != best.design }) {
		c.Verdict = "These runs were judged in different ways, so their order does not show which model predicts best."
	}
	return c, nil
}

func conclusion(ranked []shown.ComparedModel) string {
	// A lead under leastLead is small whatever its error, which is then unreliable too (Sivula and others 2020).
	const leastLead, standardErrors = 4, 2
	for _, other := range ranked[1:] {
		if lead := -other.Difference; lead < leastLead || lead < standardErrors*other.DifferenceSE {
			return fmt.Sprintf("Runs %s and %s predict about equally well: the lead of %.1f, with a standard error of %.1f, is within noise.",
				ranked[0].ID, other.ID, lead+0, other.DifferenceSE)
		}
	}
	return fmt.Sprintf("Run %s predicts best, by %.1f with a standard error of %.1f.", ranked[0].ID, -ranked[1].Difference, ranked[1].DifferenceSE)
}
