package fitted

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Posterior is some draws of a model's parameters, bound to the columns of a design.
type Posterior struct {
	*Model
	design *formula.Design
	// Draws is how many there are. Own has those of the family's own parameters, padded with copies.
	Draws int
	Own   [][]float64

	// names are all the model's parameters, and then the effects of any new levels.
	// stored has the place of each among the run's, or −1, and columns its draws, if they are held.
	names   []string
	stored  []int
	columns [][]float64
	// These are places among the names.
	coefficients, own []int
	groups            []boundGroup
}

// A boundGroup has the places of a grouping's parameters. Those of its effects are by column, and then by level.
type boundGroup struct {
	*formula.Group
	sds, correlations []int
	effects           [][]int
	// fittedLevels counts its first levels, which the fit had.
	fittedLevels int
}

// bind finds the parameters that a design's columns are multiplied by.
func (m *Model) bind(d *formula.Design) *Posterior {
	p := &Posterior{Model: m, design: d}
	add := func(names ...string) (places []int) {
		for _, name := range names {
			places = append(places, len(p.names))
			p.names = append(p.names, name)
		}
		return places
	}
	if thresholds := m.Family.Thresholds(); thresholds != nil {
		p.own = add(thresholds...)
		p.coefficients = slices.Concat(p.own[:1], add(d.Names[1:]...))
	} else {
		p.coefficients = add(d.Names...)
		for _, own := range m.Family.Parameters {
			p.own = append(p.own, add(own.Name)...)
		}
	}
	for k, g := range d.Groups {
		names := multilevel.NamesOf(m.Design.Groups[k])
		bound := boundGroup{Group: g, sds: add(names.SDs...), correlations: add(names.Correlations...), fittedLevels: len(names.Effects[0])}
		for _, effects := range names.Effects {
			bound.effects = append(bound.effects, add(append(effects, make([]string, len(g.Levels)-len(effects))...)...))
		}
		p.groups = append(p.groups, bound)
	}
	p.stored = table.PositionsIn(m.Run.Record.Parameters, p.names)
	p.columns = make([][]float64, len(p.names))
	return p
}

// population returns the parameters that every row needs.
func (p *Posterior) population() []int {
	places := slices.Concat(p.coefficients, p.own)
	for _, g := range p.groups {
		if len(g.Levels) > g.fittedLevels {
			places = slices.Concat(places, g.sds, g.correlations)
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// requireStored refuses a parameter that the run left out.
func (p *Posterior) requireStored(place int) error {
	if p.stored[place] < 0 {
		return snapshot.Refusef("this needs %.80s, which run %s did not store: fit the model again without --keep and --omit",
			p.names[place], p.Run.Record.ID)
	}
	return nil
}

// setOwn sets Own from the columns. Those of an ordinal model are the gaps between its thresholds.
func (p *Posterior) setOwn() {
	p.Own = nil
	for k, place := range p.own {
		values := slices.Clone(p.columns[place])
		if p.Family.Categories != nil {
			if k == 0 {
				continue
			}
			floats.Sub(values, p.columns[p.own[k-1]])
		}
		p.Own = append(p.Own, append(values, slices.Repeat(values[:1], vec.Padded(p.Draws)-p.Draws)...))
	}
}

// NewColumn returns room for a value under each draw, and for the padding.
func (p *Posterior) NewColumn() []float64 { return vec.Make[float64](vec.Padded(p.Draws)) }

// predict sets a row's linear predictor as the family takes it, in which an ordinal model's first threshold is a negative intercept.
func (p *Posterior) predict(eta []float64, row int) {
	clear(eta)
	eta = eta[:p.Draws]
	if p.design.Offset != nil {
		floats.AddConst(p.design.Offset[row], eta)
	}
	for j, column := range p.design.Columns {
		x := column[row]
		if j == 0 && p.Family.Categories != nil {
			x = -1
		}
		if x != 0 {
			vec.Axpy(eta, x, p.columns[p.coefficients[j]])
		}
	}
	for _, g := range p.groups {
		for c, column := range g.Columns {
			vec.Axpy(eta, column[row], p.columns[g.effects[c][g.Level[row]]])
		}
	}
}

// OwnAt sets own to the family's own parameters in one draw.
func (p *Posterior) OwnAt(own []float64, draw int) {
	for k, values := range p.Own {
		own[k] = values[draw]
	}
}
