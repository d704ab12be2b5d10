package multilevel

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The packed form of a [Posterior] is its header, with the header's length, and then the population as package glm packs it.
// Stores hold this form and workers are sent it, so a new field is a [codec.Coder.Optional] at the end of code.

func (h *header) code(c *codec.Coder) {
	codec.List(c, &h.groups, func(c *codec.Coder, entry **group) {
		if *entry == nil {
			*entry = new(group)
		}
		(*entry).code(c)
	})
	codec.List(c, &h.formulaOrder, func(c *codec.Coder, k *int) { c.Count(k) })
	h.reparameterisation.code(c)
	c.Optional("cross-products", h.linear != nil, func(c *codec.Coder) {
		if h.linear == nil {
			h.linear = &linearLikelihood{CrossProducts: new(effects.CrossProducts)}
		}
		h.linear.code(c)
	})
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

// isConsistent reports whether the sizes in a header that has been read agree with each other.
func (h *header) isConsistent() bool {
	r := &h.reparameterisation
	consistent := len(h.groups) > 0 && len(h.groups) == r.NumTerms() && len(h.groups) == len(h.formulaOrder)
	numGlobal := len(r.reference)
	for k := 0; consistent && k < len(h.groups); k++ {
		g := h.groups[k]
		levels, width := r.Shape(k)
		consistent = levels == g.Levels && width == len(g.Columns) && len(g.Level) == len(h.groups[0].Level) && slices.Contains(h.formulaOrder, k)
		numGlobal += g.covariance.Dim()
	}
	return consistent && numGlobal == r.numGlobal() && (h.linear == nil || h.linear.Matches(r.Map))
}

// WriteTo writes the packed form.
func (p *Posterior) WriteTo(w io.Writer) (int64, error) {
	written, err := codec.WriteColumns(w, codec.Append(nil, p.code), nil)
	if err != nil {
		return written, err
	}
	more, err := p.population.WriteTo(w)
	return written + more, err
}

// Unpack reads what [Posterior.WriteTo] wrote. Each call of the result gives a new target, and they share the data.
func Unpack(packed []byte) (func() sampler.Target, error) {
	h := new(header)
	encoded, population, err := codec.SplitColumns(packed)
	if err == nil {
		err = codec.Decode(encoded, h.code)
	}
	if err == nil && !h.isConsistent() {
		err = codec.ErrMalformed
	}
	if err != nil {
		return nil, fmt.Errorf("the regression data's groups: %w", err)
	}
	rows, err := glm.UnpackConditional(population, h.terms())
	if err != nil {
		return nil, err
	}
	if r := &h.reparameterisation; rows.Dim() != len(r.reference) || rows.NumCoefficients() != r.NumCoefficients() {
		return nil, errors.New("the regression data do not fit their groups")
	}
	h.dropRows() // rows has its own copy of Z, in blocks.
	names := sync.OnceValue(func() []string { return h.names(&rows.Parameters) })
	return func() sampler.Target { return namedTarget{target: h.newTarget(rows), names: names} }, nil
}

// PriorAsStored is [glm.Prior.AsStored] for a packed multilevel [Posterior]. No release has had other defaults for the sds and correlations.
func PriorAsStored(choice glm.Prior, packed []byte) (glm.Prior, error) {
	_, population, err := codec.SplitColumns(packed)
	if err != nil {
		return glm.Prior{}, err
	}
	const grouped = true
	return choice.AsStored(population, grouped)
}

// A namedTarget is a target that also names its parameters. There may be very many names, so they are made once, and only if they are asked for.
type namedTarget struct {
	*target
	names func() []string
}

// Names returns the names of the parameters that Report gives.
func (t namedTarget) Names() []string { return t.names() }
