package regression

import (
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/support/heap"
)

// A run keeps its rows and its terms, from which its design can be made again without the data file.
// Stores hold both encodings, so a new field is a [codec.Coder.Optional] at the end of its list.
const (
	RowsBlob  = "rows"
	TermsBlob = "terms"
)

func keptBlobs(source string, d *formula.Design) []kind.Blob {
	rows := &keptRows{columns: d.Sources, fitted: len(d.Response.Values)}
	for row, complete := range d.Complete {
		if !complete {
			rows.dropped = append(rows.dropped, row)
		}
	}
	terms := keptTerms{formula: source, learned: d.Learned}
	return []kind.Blob{
		{Name: RowsBlob, Content: rows},
		{Name: TermsBlob, Content: kind.Bytes(codec.Append(nil, terms.code))},
	}
}

// keptTerms are the formula, and the levels, centres, scales and knots that it learned from the data.
type keptTerms struct {
	formula string
	learned formula.Learned
}

func (t *keptTerms) code(c *codec.Coder) {
	c.String(&t.formula)
	codec.List(c, &t.learned.Dot, (*codec.Coder).String)
	codec.List(c, &t.learned.Factors, codeFactor)
	codec.List(c, &t.learned.Scalings, func(c *codec.Coder, s *formula.Scaling) {
		c.String(&s.Call)
		c.Float(&s.Centre, &s.Scale)
	})
	l := &t.learned
	c.Optional("polynomials", len(l.Polynomials) > 0, func(c *codec.Coder) { codec.List(c, &l.Polynomials, codePolynomial) })
	c.Optional("splines", len(l.Splines) > 0, func(c *codec.Coder) { codec.List(c, &l.Splines, codeSpline) })
	c.Optional("codings", len(l.Codings) > 0, func(c *codec.Coder) { codec.List(c, &l.Codings, codeFactor) })
	c.Optional("response order", len(l.ResponseOrder) > 0, func(c *codec.Coder) { codec.List(c, &l.ResponseOrder, (*codec.Coder).String) })
	c.Optional("weights", l.Weights != "", func(c *codec.Coder) { c.String(&l.Weights) })
	c.Optional("groups", len(l.Groups) > 0, func(c *codec.Coder) { codec.List(c, &l.Groups, codeFactor) })
}

func codeFactor(c *codec.Coder, f *formula.Factor) {
	c.String(&f.Variable)
	codec.List(c, &f.Levels, (*codec.Coder).String)
}

func codePolynomial(c *codec.Coder, p *formula.Polynomial) {
	c.String(&p.Call)
	c.Floats(&p.Centres, &p.Norms)
	c.Require(p.Valid())
}

func codeSpline(c *codec.Coder, s *formula.Spline) {
	c.String(&s.Call)
	c.Floats(&s.Knots)
	c.Require(s.Valid())
}

// keptRows are the file's columns that the model uses, in the rows that were fitted.
type keptRows struct {
	fitted int
	// dropped holds the numbers, from 0, of the file's other rows.
	dropped []int
	columns []*table.Column
}

// code lists all but the columns' values, which follow it.
func (r *keptRows) code(c *codec.Coder) {
	c.Count(&r.fitted)
	codec.List(c, &r.dropped, func(c *codec.Coder, row *int) { c.Count(row) })
	codec.List(c, &r.columns, func(c *codec.Coder, entry **table.Column) {
		if *entry == nil {
			*entry = new(table.Column)
		}
		column := *entry
		c.String(&column.Name)
		c.Count((*int)(&column.Kind))
		codec.List(c, &column.Levels, (*codec.Coder).String)
	})
	hasOrder := func(column *table.Column) bool { return column.Order != table.Alphabetical }
	c.Optional("orders", slices.ContainsFunc(r.columns, hasOrder), func(c *codec.Coder) {
		for _, column := range r.columns {
			c.Count((*int)(&column.Order))
		}
	})
}

func (r *keptRows) WriteTo(w io.Writer) (int64, error) {
	var values [][]float64
	for _, column := range r.columns {
		values = append(values, column.Values)
	}
	return codec.WriteColumns(w, codec.Append(nil, r.code), values)
}

func readRows(blob []byte) (*keptRows, error) {
	header, values, err := codec.SplitColumns(blob)
	if err != nil {
		return nil, err
	}
	rows := new(keptRows)
	if err := codec.Decode(header, rows.code); err != nil {
		return nil, err
	}
	columnBytes := codec.WordBytes * rows.fitted
	if rows.fitted > table.MaxRows || len(values) != columnBytes*len(rows.columns) {
		return nil, codec.ErrMalformed
	}
	for j, column := range rows.columns {
		column.Values = heap.Make[float64](rows.fitted)
		codec.ReadFloats(column.Values, values[j*columnBytes:])
	}
	return rows, nil
}

// Kept is what a run has kept of its data. Dropped holds the numbers, from 0, of the file's rows that the design lacks.
type Kept struct {
	Formula *formula.Formula
	Design  *formula.Design
	Dropped []int
}

// Restore makes a run's design again from its RowsBlob and TermsBlob.
func Restore(rowsBlob, termsBlob []byte) (*Kept, error) {
	rows, err := readRows(rowsBlob)
	if err != nil {
		return nil, fmt.Errorf("the run's rows: %w", err)
	}
	var terms keptTerms
	if err := codec.Decode(termsBlob, terms.code); err != nil {
		return nil, fmt.Errorf("the run's terms: %w", err)
	}
	parsed, err := formula.ParseStored(terms.formula)
	if err != nil {
		return nil, err
	}
	d, err := parsed.Apply(table.New(rows.columns), terms.learned)
	return &Kept{Formula: parsed, Design: d, Dropped: rows.dropped}, err
}
