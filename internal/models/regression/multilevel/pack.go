package multilevel

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The packed form is the model, with its length, and then the population as package glm packs it.
// Stores hold it and workers are sent it, so a new field is a [codec.Coder.Optional] at the end of code.

func (m *model) code(c *codec.Coder) {
	codec.List(c, &m.groups, func(c *codec.Coder, entry **group) {
		if *entry == nil {
			*entry = new(group)
		}
		(*entry).code(c)
	})
	codec.List(c, &m.mentioned, func(c *codec.Coder, k *int) { c.Count(k) })
	m.frame.code(c)
	c.Optional("cross-products", m.normal.CrossProducts != nil, m.normal.code)
}

func (g *group) code(c *codec.Coder) {
	c.String(&g.name)
	codec.List(c, &g.columns, (*codec.Coder).String)
	codec.List(c, &g.levels, (*codec.Coder).String)
	g.Levels = len(g.levels)
	g.covariance.Code(c)
	effects.CodeLevels(c, &g.Level)
	codec.List(c, &g.Columns, func(c *codec.Coder, column *[]float64) {
		c.Floats(column)
		c.Require(*column == nil || len(*column) == len(g.Level))
	})
	c.Require(len(g.Columns) == len(g.columns) && len(g.Columns) == len(g.covariance.SDs))
	c.Require(len(g.Level) == 0 || int(slices.Max(g.Level)) < g.Levels)
}

// fitsTogether reports whether the parts of a model that has been read are of one model.
func (m *model) fitsTogether() bool {
	fits := len(m.groups) > 0 && len(m.groups) == m.frame.Terms() && len(m.groups) == len(m.mentioned)
	headSize := len(m.frame.origin)
	for k := 0; fits && k < len(m.groups); k++ {
		g := m.groups[k]
		levels, width := m.frame.Shape(k)
		fits = levels == g.Levels && width == len(g.Columns) && len(g.Level) == len(m.groups[0].Level) && slices.Contains(m.mentioned, k)
		headSize += g.covariance.Dim()
	}
	return fits && headSize == len(m.frame.centre) && (m.normal.CrossProducts == nil || m.normal.Fit(m.frame.Map))
}

// WriteTo writes the packed form.
func (p *Problem) WriteTo(w io.Writer) (int64, error) {
	written, err := codec.WriteColumns(w, codec.Append(nil, p.code), nil)
	if err != nil {
		return written, err
	}
	more, err := p.population.WriteTo(w)
	return written + more, err
}

// Unpack reads what WriteTo wrote. Each call of the result gives a new target; they share the data.
func Unpack(packed []byte) (func() sampler.Target, error) {
	m := new(model)
	encoded, population, err := codec.SplitColumns(packed)
	if err == nil {
		err = codec.Decode(encoded, m.code)
	}
	if err == nil && !m.fitsTogether() {
		err = codec.ErrMalformed
	}
	if err != nil {
		return nil, fmt.Errorf("the regression data's groups: %w", err)
	}
	r, err := newRows(population, m.groups)
	if err != nil {
		return nil, err
	}
	if r.Dim() != len(m.frame.origin) || r.Coefficients() != m.frame.Coefficients() {
		return nil, errors.New("the regression data do not fit their groups")
	}
	for _, g := range m.groups {
		g.Level = nil // The rows have their own.
		clear(g.Columns)
	}
	names := sync.OnceValue(func() []string { return m.names(r.Problem) })
	return func() sampler.Target {
		t := m.newTarget(r)
		t.allNames = names
		return t
	}, nil
}
