package fitted

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Posterior is some draws of a model's parameters, bound to the rows of a design.
type Posterior struct {
	*Model
	design predictor.Design
	groups []boundGroup
	// Draws is the number of draws. Aux holds the draws of each auxiliary parameter, padded with copies.
	Draws int
	Aux   [][]float64
	// draws holds the draws of β and b. Its B is the tail of columns, so it follows the effects that are loaded there.
	draws predictor.Draws

	// names lists the parameters: the numPopulation that the family's layout reports, each grouping's sds and
	// correlations, and from firstEffect on the effects b. The effect of a level that the fit did not have has no name.
	// Elsewhere in this package, a parameter's index is its position in this list.
	names                      []string
	numPopulation, firstEffect int
	// stored holds each parameter's position among those that the run has stored, or −1.
	stored []int
	// columns holds each parameter's draws, or nil while they are not loaded.
	columns [][]float64
}

// A boundGroup is a grouping of the design, with the indices of its parameters.
type boundGroup struct {
	*formula.Group
	sds, correlations []int
	firstEffect       int
	// fittedLevels is the number of levels that the fit had. They come before any new ones.
	fittedLevels int
	// unseen, unless it is nil, marks the levels whose effects are to be integrated out.
	unseen []bool
	// lambda holds the draws of Λ, if the grouping has new or unseen levels.
	lambda factorDraws
}

// needsCovariance reports whether the effects of some level come from the grouping's covariance, and not from the draws.
func (g *boundGroup) needsCovariance() bool {
	return len(g.Levels) > g.fittedLevels || slices.Contains(g.unseen, true)
}

func (p *Posterior) isUnseen(at level) bool {
	unseen := p.groups[at.group].unseen
	return unseen != nil && unseen[at.index]
}

// effect returns the index of a level's effect in one column.
func (g *boundGroup) effect(column, level int) int {
	return g.firstEffect + column*len(g.Levels) + level
}

// bind finds the parameters that a design's columns are multiplied by. It loads no draws.
func (m *Model) bind(d *formula.Design) *Posterior {
	p := &Posterior{Model: m, design: predictor.New(d), names: m.Family.Layout().Names(d.Names)}
	p.numPopulation = len(p.names)
	add := func(names []string) (indices []int) {
		for _, name := range names {
			indices = append(indices, len(p.names))
			p.names = append(p.names, name)
		}
		return indices
	}
	var effectNames [][][]string
	for k, g := range d.Groups {
		fittedGroup := m.Design.Groups[k]
		names := multilevel.NamesOf(fittedGroup)
		effectNames = append(effectNames, names.Effects)
		p.groups = append(p.groups, boundGroup{Group: g, sds: add(names.SDs), correlations: add(names.Correlations), fittedLevels: len(fittedGroup.Levels)})
	}
	p.firstEffect = len(p.names)
	for k := range p.groups {
		g := &p.groups[k]
		g.firstEffect = len(p.names)
		ofNewLevels := make([]string, len(g.Levels)-g.fittedLevels)
		for _, ofColumn := range effectNames[k] {
			p.names = append(append(p.names, ofColumn...), ofNewLevels...)
		}
	}
	p.stored = table.PositionsIn(m.Run.Record.Parameters, p.names)
	p.columns = make([][]float64, len(p.names))
	return p
}

// neededByEveryRow returns the indices of the population's parameters, and of the sds and correlations of any grouping that has new or unseen levels.
func (p *Posterior) neededByEveryRow() (indices []int) {
	for index := range p.numPopulation {
		indices = append(indices, index)
	}
	for _, g := range p.groups {
		if g.needsCovariance() {
			indices = slices.Concat(indices, g.sds, g.correlations)
		}
	}
	return indices
}

// requireStored refuses a parameter that the run left out.
func (p *Posterior) requireStored(index int) error {
	if p.stored[index] < 0 {
		return snapshot.Refusef("this needs %.80s, which run %s did not store: fit the model again without --keep and --omit",
			p.names[index], p.Run.Record.ID)
	}
	return nil
}

// recoverTheta sets the draws of β and of the auxiliary parameters, from the loaded columns of the population's parameters.
func (p *Posterior) recoverTheta() {
	beta, aux := p.Family.Layout().Recover(p.columns[:p.numPopulation])
	p.draws = predictor.Draws{Beta: beta, B: p.columns[p.firstEffect:]}
	p.Aux = nil
	for _, values := range aux {
		padding := slices.Repeat(values[:1], vec.Padded(p.Draws)-p.Draws)
		p.Aux = append(p.Aux, slices.Concat(values, padding))
	}
}

// NewColumn returns room for a value under each draw, and for the padding.
func (p *Posterior) NewColumn() []float64 { return vec.Make[float64](vec.Padded(p.Draws)) }

// setEta sets a row's linear predictor under each draw, and its padding to 0. The row's effects must be loaded.
func (p *Posterior) setEta(eta []float64, row int) {
	p.design.EtaOfRow(eta[:p.Draws], row, p.draws)
	clear(eta[p.Draws:])
}

// AuxAt sets aux to the auxiliary parameters in one draw.
func (p *Posterior) AuxAt(aux []float64, draw int) {
	for k, values := range p.Aux {
		aux[k] = values[draw]
	}
}

// MeanAux returns the posterior mean of each auxiliary parameter.
func (p *Posterior) MeanAux() (means []float64) {
	for _, values := range p.Aux {
		means = append(means, stat.Mean(values[:p.Draws], nil))
	}
	return means
}
