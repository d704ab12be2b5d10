package fitted

import (
	"errors"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// NewData is a file of other rows. Decimal and NA are as for a fit, and if empty are the fit's own.
type NewData struct {
	kind.File
	Decimal string
	NA      regression.Tokens
}

// targetRows are the rows that predictions are for.
type targetRows struct {
	design *formula.Design
	// numbers holds the number of each of the design's rows in their file, and total is the number of the file's rows.
	numbers []int
	total   int
	trials  func(row int) float64
	// omitted is as [Model.omittedGroupings] returns it.
	omitted []string
	remark.Remarks
}

// indices returns those of all the design's rows that have a prediction.
func (t *targetRows) indices() []int {
	indices := make([]int, len(t.numbers))
	for row := range indices {
		indices[row] = row
	}
	return indices
}

func (m *Model) ownRows() *targetRows {
	rows := &targetRows{design: m.Design, numbers: m.Numbers, total: m.FileRows(), trials: m.Trials}
	if len(m.Dropped) > 0 {
		rows.Notef("The rows that the fit left out, %d of %d, have no prediction.", len(m.Dropped), rows.total)
	}
	return rows
}

// ReadTable reads the needed columns of a file, each with the type that it had in the fit. The columns named in groups may have many levels.
func (m *Model) ReadTable(data NewData, needed, groups []string) (*table.Table, error) {
	k := m.Kind
	if data.Decimal != "" {
		k.Decimal = data.Decimal
	}
	if data.NA != nil {
		k.NA = data.NA
	}
	options, err := k.TableOptions(m.Formula)
	if err != nil {
		return nil, err
	}
	options.Needed, options.All, options.Kinds = needed, false, m.Design.Sources
	options.Factors, options.Groups = slices.Concat(options.Factors, groups), slices.Concat(options.Groups, groups)
	t, err := table.Read(data, options)
	if err != nil {
		return nil, err
	}
	for _, fitted := range m.Design.Sources {
		if c := t.Column(fitted.Name); c != nil {
			formula.Conform(c, fitted)
		}
	}
	return t, nil
}

// readRows makes a design of a file's rows, with the levels, centres and scales of the fit.
func (m *Model) readRows(data NewData, withTrials bool) (*targetRows, error) {
	rows, err := m.applyTo(data, m.Formula.ForPrediction(withTrials))
	if err == nil {
		err = rows.checkTrials()
	}
	if err != nil {
		return nil, snapshot.Refusal{Reason: data.Wrap(err).Error()}
	}
	return rows, nil
}

// checkTrials is for rows whose design has their numbers of trials in place of a response.
func (t *targetRows) checkTrials() error {
	d := t.design
	for row, trials := range d.Response.Values[:len(t.numbers)] {
		if trials < 0 || trials != float64(int64(trials)) {
			return fmt.Errorf("%s: the number of trials %.80s is %v, and must be whole and not negative", d.Where(row), d.Response.Name, trials)
		}
	}
	return nil
}

func (m *Model) applyTo(data NewData, f *formula.Formula) (*targetRows, error) {
	learned := m.Design.Learned
	learned.Weights = ""
	needed, err := f.Needs(learned)
	if err != nil {
		return nil, err
	}
	t, err := m.ReadTable(data, needed, nil)
	if err != nil {
		return nil, err
	}
	d, err := f.Apply(t, learned)
	if errors.Is(err, formula.ErrNoRows) {
		none := &targetRows{design: m.Design, total: t.Rows}
		none.Warnf("no row has a prediction: %v.", err)
		return none, nil
	}
	if err != nil {
		return nil, err
	}
	if err := m.requireSameColumns(d); err != nil {
		return nil, err
	}
	rows := &targetRows{design: d, total: t.Rows, trials: func(row int) float64 { return d.Response.Values[row] }}
	for row, complete := range d.Complete {
		if complete {
			rows.numbers = append(rows.numbers, row+1)
		}
	}
	rows.Warnings = slices.Concat(t.Warnings, d.Warnings)
	if lacking := rows.total - len(rows.numbers); lacking > 0 {
		rows.Notef("The rows that lack a value, %d of %d, have no prediction.", lacking, rows.total)
	}
	for k, g := range d.Groups {
		if fitted := len(m.Design.Groups[k].Levels); len(g.Levels) > fitted {
			rows.Notef("The fit did not have %d of these levels of %s, such as %.40q. Their effects are drawn from the population.",
				len(g.Levels)-fitted, g.Name, g.Label(fitted))
		}
	}
	return rows, nil
}

// requireSameColumns refuses a design in which some column of the file is of another kind than was fitted.
func (m *Model) requireSameColumns(d *formula.Design) error {
	got, want := slices.Clone(d.Names), slices.Clone(m.Design.Names)
	for k, g := range d.Groups {
		got, want = append(got, g.Names...), append(want, m.Design.Groups[k].Names...)
	}
	for j, name := range want {
		if j >= len(got) || got[j] != name {
			return fmt.Errorf("the fit has the coefficient %.80s, and these rows do not: its column holds another kind of value here", name)
		}
	}
	return nil
}
