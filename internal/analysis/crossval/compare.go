package crossval

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// An Estimate is a run's expected log predictive density (elpd) for each observation, with what is needed to tell whether another
// run's can be set against it.
type Estimate struct {
	id, title string
	// method is loo or kfold, and design says in full how observations were left out.
	method, design string
	parts          []part
	warnings       []string
	// unconverged says that the chains disagree. outdated says that an earlier release left out whole weighted rows.
	unconverged, outdated bool
	outcomes
}

// Unconverged reports whether the chains of a cell disagree so much that no comparison can rest on them.
func Unconverged(cell shown.Cell) bool {
	// An elpd is an average over many rows, and bears more than the 1.01 that a verdict allows any one parameter.
	const mostRhat = 1.05
	if cell.MaxNestedRhat != nil {
		return *cell.MaxNestedRhat > mostRhat
	}
	return cell.MaxRhat > mostRhat
}

// outcomes are what a run predicts.
type outcomes struct {
	rows int
	// numbers and responses are nil if they are not known. sizes holds each row's weight and trials.
	numbers   []int
	responses []float64
	sizes     [][2]float64
	// measure is "probability" or "density", or "" if it is not known.
	measure string
	// dataHash identifies the data of a model that is no regression.
	dataHash string
}

// digest identifies the responses, or is "" if they are not known.
func (o outcomes) digest() string {
	if o.responses == nil {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(codec.AppendFloats(nil, o.responses)))
}

// FromLOO returns the estimate that a subject's leave-one-out cross-validation gives.
func FromLOO(s Subject, l *shown.LOO) (Estimate, error) {
	e := Estimate{id: l.ID, title: l.Model, method: "loo", design: "leaves out single rows", warnings: l.Warnings, unconverged: s.Unconverged}
	e.parts = looParts(l, rowELPD)
	var err error
	e.outcomes, err = s.outcomes(len(l.Pointwise))
	return e, err
}

// outcomes returns what is known of the responses of a subject that has the given number of rows.
func (s Subject) outcomes(rows int) (outcomes, error) {
	if s.Model != nil {
		return outcomesOf(s.Model), nil
	}
	o := outcomes{rows: rows, dataHash: s.Run.Record.BlobSHA256(wire.DataBlob)}
	data, err := s.Run.Blob(wire.DataBlob)
	// By custom the response is called y, and a field matches in either case. Data of any other shape tell nothing.
	var custom struct{ Y []float64 }
	if json.Unmarshal(data, &custom) == nil && len(custom.Y) == rows {
		o.responses = custom.Y
	}
	return o, err
}

func outcomesOf(m *fitted.Model) outcomes {
	o := outcomes{rows: len(m.Observed()), measure: "density"}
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

// differsInMeasure reports whether one estimate is known to be of probabilities, and the other of densities.
func (e Estimate) differsInMeasure(other Estimate) bool {
	return e.measure != other.measure && e.measure != "" && other.measure != ""
}

// mayDifferInData reports whether two estimates are from different data, and their responses cannot be compared.
func (e Estimate) mayDifferInData(other Estimate) bool {
	return (e.responses == nil || other.responses == nil) && e.dataHash != other.dataHash
}

// requireSameAs refuses two estimates that are not of the same responses, and returns what else is doubtful.
func (e Estimate) requireSameAs(first Estimate) (doubts []string, err error) {
	pair := fmt.Sprintf("runs %s and %s", first.id, e.id)
	const advice = "A missing value drops its row, so fit both to the rows that are complete for both."
	switch {
	case e.rows != first.rows:
		return nil, snapshot.Refusef("%s are on different rows, %d and %d of them, and cannot be compared. %s", pair, first.rows, e.rows, advice)
	case e.numbers != nil && first.numbers != nil && !slices.Equal(e.numbers, first.numbers) && !slices.Equal(e.responses, first.responses):
		return nil, snapshot.Refusef("%s are on different rows, and cannot be compared. %s", pair, advice)
	case e.responses != nil && first.responses != nil && !slices.Equal(e.responses, first.responses):
		return nil, snapshot.Refusef("%s have different responses, and cannot be compared: "+
			"a density of one thing, such as y, says nothing against that of another, such as log(y)", pair)
	case e.sizes != nil && first.sizes != nil && !slices.Equal(e.sizes, first.sizes):
		return nil, snapshot.Refusef("%s give their rows different weights or trials, and cannot be compared", pair)
	case e.mayDifferInData(first):
		doubts = append(doubts, pair+" have different data, and no response called y shows that they are of the same observations. Make sure that they are.")
	}
	if e.differsInMeasure(first) {
		doubts = append(doubts, pair+" set a probability against a density. A density can be made as high as one likes by narrowing it, and a probability cannot.")
	}
	if e.design != first.design {
		doubts = append(doubts, fmt.Sprintf("run %s %s, and run %s %s. Leaving out more scores lower.", first.id, first.design, e.id, e.design))
	}
	return doubts, nil
}

// Compare ranks two or more estimates.
func Compare(estimates []Estimate) (*shown.Comparison, error) {
	c := &shown.Comparison{Warnings: []string{}}
	for _, e := range estimates {
		doubts, err := e.requireSameAs(estimates[0])
		if err != nil {
			return nil, err
		}
		c.Warnings = append(c.Warnings, doubts...)
		for _, warning := range e.warnings {
			c.Warnings = append(c.Warnings, fmt.Sprintf("run %s: %s", e.id, warning))
		}
		if !e.elpd().Defined() {
			return nil, snapshot.Refusef("the elpd of run %s is undefined: see loo %[1]s", e.id)
		}
	}
	ranked := slices.SortedStableFunc(slices.Values(estimates), func(a, b Estimate) int { return cmp.Compare(b.elpd(), a.elpd()) })
	for _, e := range ranked {
		m := shown.ComparedModel{ID: e.id, Model: e.title, Method: e.method}
		m.ELPD, m.ELPDSE = total(e.parts, elpdOf)
		m.Difference, m.DifferenceSE = total(differences(e, ranked[0]), elpdOf)
		c.Models = append(c.Models, m)
	}
	c.Verdict = verdict(ranked)
	return c, nil
}

func (e Estimate) elpd() shown.Number {
	sum, _ := total(e.parts, elpdOf)
	return sum
}

// differences returns the parts of a, with the elpd of b subtracted. Estimates that were divided in different ways are paired by row.
func differences(a, b Estimate) []part {
	if !sameDivision(a.parts, b.parts) {
		a.parts, b.parts = mergeRows(a.parts), mergeRows(b.parts)
	}
	parts := slices.Clone(a.parts)
	for i, other := range b.parts {
		parts[i].elpd -= other.elpd
		// What makes b too low makes the difference too high.
		parts[i].mayBeTooHigh = parts[i].mayBeTooHigh || other.mayBeTooLow
	}
	return parts
}
