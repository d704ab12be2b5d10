package plan

import (
	"cmp"
	"fmt"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

// maxWithRepeats bounds the work on a grid that stays within MaxCells only by repeating itself.
const maxWithRepeats = 100 * MaxCells

var errTooManyCells = fmt.Errorf("the grid has more than the limit of %d cells", MaxCells)

// aroundTuned is the grid of a sweep that names none.
var aroundTuned = Axes{
	Gamma:    []string{"auto*0.5", "auto", "auto*2"},
	Steps:    []string{"auto*0.5", "auto", "auto*2"},
	StepSize: []string{"auto*0.8", "auto", "auto*1.2"},
}

// grid returns the distinct cells, in the order given. The last axis varies fastest.
func grid(command Command, o Options) ([]stored.Cell, error) {
	entries := o.Cells
	besidesMetrics := o.items() - len(o.Metric) - len(o.Refine) // --metric and --refine alone make no grid
	switch {
	case len(entries) > MaxCells:
		return nil, errTooManyCells
	case len(entries) == 0 && command == Sweep && besidesMetrics == 0:
		entries = []Axes{aroundTuned}
	case len(entries) == 0:
		entries = []Axes{{}}
	}
	g := &gridBuilder{seen: map[stored.Cell]bool{}}
	for i, entry := range entries {
		err := g.add(entry.over(o.Axes))
		if err != nil && len(o.Cells) > 0 {
			return nil, fmt.Errorf("entry %d of cells: %w", i+1, err)
		}
		if err != nil {
			return nil, err
		}
	}
	if command == Fit && len(g.cells) > 1 {
		return nil, fmt.Errorf("fit runs one cell and these settings make %d: use sweep to compare them", len(g.cells))
	}
	return g.cells, nil
}

// items counts the items in all the lists.
func (a Axes) items() int {
	return len(a.Sampler) + len(a.Gamma) + len(a.Steps) + len(a.Time) + len(a.StepSize) + len(a.Metric) + len(a.Refine)
}

// over returns a, with the settings that it leaves out taken from base.
func (a Axes) over(base Axes) Axes {
	// Steps and time say the same thing, so either keeps both from being inherited.
	if len(a.Steps) == 0 && len(a.Time) == 0 {
		a.Steps = base.Steps
		a.Time = base.Time
	}
	a.Sampler = a.Sampler.or(base.Sampler)
	a.Gamma = a.Gamma.or(base.Gamma)
	a.StepSize = a.StepSize.or(base.StepSize)
	a.Metric = a.Metric.or(base.Metric)
	a.Refine = a.Refine.or(base.Refine)
	a.Acceptance = cmp.Or(a.Acceptance, base.Acceptance)
	a.Thin = cmp.Or(a.Thin, base.Thin)
	return a
}

func (l List) or(fallback List) List {
	if len(l) == 0 {
		return fallback
	}
	return l
}

// A gridBuilder collects cells, each once.
type gridBuilder struct {
	cells []stored.Cell
	seen  map[stored.Cell]bool
	tried int // with duplicates
}

// add adds the cells of one grid.
func (g *gridBuilder) add(a Axes) error {
	base, err := a.baseCell()
	if err != nil {
		return err
	}
	axes, err := a.parse()
	if err != nil {
		return err
	}
	return g.product(base, axes)
}

// baseCell holds the settings that take one value, and so are the same in all of a grid's cells.
func (a Axes) baseCell() (stored.Cell, error) {
	base := stored.Cell{Thin: 1}
	thin := count{flag: "thin", given: a.Thin, least: 1, most: maxThin}
	if err := thin.readInto(&base.Thin); err != nil {
		return base, err
	}
	if a.Acceptance != nil {
		base.Acceptance = *a.Acceptance
		isRate := base.Acceptance > 0 && base.Acceptance < 1 // false for NaN
		if !isRate {
			return base, fmt.Errorf("--acceptance must lie between 0 and 1, not %v", base.Acceptance)
		}
	}
	return base, nil
}

// product adds the cell with every combination of the axes' values. An empty axis leaves its setting to the default.
func (g *gridBuilder) product(cell stored.Cell, axes []axis) error {
	if len(axes) == 0 {
		return g.addCell(cell)
	}
	first, rest := axes[0], axes[1:]
	if len(first) == 0 {
		return g.product(cell, rest)
	}
	for _, set := range first {
		next := cell
		set(&next)
		if err := g.product(next, rest); err != nil {
			return err
		}
	}
	return nil
}

// addCell compares cells in canonical form, in which those that differ only in what their sampler ignores are one.
func (g *gridBuilder) addCell(cell stored.Cell) error {
	config, err := cell.Sampler().Canonical()
	if err != nil {
		return err
	}
	cell.Config = stored.Config(config)
	g.tried++
	if !g.seen[cell] {
		g.seen[cell] = true
		g.cells = append(g.cells, cell)
	}
	if len(g.cells) > MaxCells || g.tried > maxWithRepeats {
		return errTooManyCells
	}
	return nil
}
