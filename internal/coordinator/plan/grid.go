package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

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
	switch {
	case len(entries) > MaxCells:
		return nil, errTooManyCells
	case len(entries) == 0 && command == Sweep && len(o.Sampler)+len(o.Gamma)+len(o.Steps)+len(o.Time)+len(o.StepSize) == 0:
		entries = []Axes{aroundTuned}
	case len(entries) == 0:
		entries = []Axes{{}}
	}
	g := &gridBuilder{seen: map[stored.Cell]bool{}}
	for i, entry := range entries {
		if err := g.add(entry.over(o.Axes)); err != nil && len(o.Cells) > 0 {
			return nil, fmt.Errorf("entry %d of cells: %w", i+1, err)
		} else if err != nil {
			return nil, err
		}
	}
	if command == Fit && len(g.cells) > 1 {
		return nil, fmt.Errorf("fit runs one cell and these settings make %d: use sweep to compare them", len(g.cells))
	}
	return g.cells, nil
}

// over fills in what a leaves out.
func (a Axes) over(base Axes) Axes {
	if len(a.Steps)+len(a.Time) == 0 {
		a.Steps, a.Time = base.Steps, base.Time
	}
	for own, inherited := range map[*List]List{&a.Sampler: base.Sampler, &a.Gamma: base.Gamma, &a.StepSize: base.StepSize, &a.Metric: base.Metric} {
		if len(*own) == 0 {
			*own = inherited
		}
	}
	a.Acceptance, a.Thin = cmp.Or(a.Acceptance, base.Acceptance), cmp.Or(a.Thin, base.Thin)
	return a
}

type gridBuilder struct {
	cells []stored.Cell
	seen  map[stored.Cell]bool
	tried int // with duplicates
}

// An axis is the ways in which one flag can set a cell.
type axis []func(*stored.Cell)

func (g *gridBuilder) add(a Axes) error {
	base := stored.Cell{Thin: 1}
	thin := count{flag: "thin", given: a.Thin, least: 1, most: maxThin}
	if err := thin.readInto(&base.Thin); err != nil {
		return err
	}
	if a.Acceptance != nil {
		if base.Acceptance = *a.Acceptance; !(base.Acceptance > 0 && base.Acceptance < 1) {
			return fmt.Errorf("--acceptance must lie between 0 and 1, not %v", base.Acceptance)
		}
	}
	if len(a.Steps) > 0 && len(a.Time) > 0 {
		return errors.New("give --steps or --time, not both")
	}
	var errs [4]error
	axes := [6]axis{
		0: words(a.Sampler, func(c *stored.Cell, word string) { c.Method = sampler.Method(word) }),
		5: words(a.Metric, func(c *stored.Cell, word string) { c.Metric = sampler.Metric(word) }),
	}
	axes[1], errs[0] = numbers("gamma", a.Gamma, func(c *stored.Cell, s sampler.Setting) { c.Gamma = s })
	axes[2], errs[1] = numbers("steps", a.Steps, func(c *stored.Cell, s sampler.Setting) { c.Steps = s })
	axes[3], errs[2] = numbers("time", a.Time, func(c *stored.Cell, s sampler.Setting) {
		if time, fixed := s.Value(); fixed {
			c.Time = time
		} else {
			c.Steps = s
		}
	})
	axes[4], errs[3] = numbers("step-size", a.StepSize, func(c *stored.Cell, s sampler.Setting) { c.StepSize = s })
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	return g.product(base, axes[:])
}

func (g *gridBuilder) product(cell stored.Cell, axes []axis) (err error) {
	if len(axes) > 0 {
		if len(axes[0]) == 0 {
			return g.product(cell, axes[1:])
		}
		for i := 0; i < len(axes[0]) && err == nil; i++ {
			next := cell
			axes[0][i](&next)
			err = g.product(next, axes[1:])
		}
		return err
	}
	if cell.Config, err = cell.Canonical(); err != nil {
		return err
	}
	if g.tried++; !g.seen[cell] {
		g.seen[cell], g.cells = true, append(g.cells, cell)
	}
	if len(g.cells) > MaxCells || g.tried > 100*MaxCells {
		return errTooManyCells
	}
	return nil
}

func words(items []string, set func(*stored.Cell, string)) (a axis) {
	for _, item := range items {
		a = append(a, func(c *stored.Cell) { set(c, strings.ToLower(strings.TrimSpace(item))) })
	}
	return a
}

func numbers(flag string, items []string, set func(*stored.Cell, sampler.Setting)) (a axis, err error) {
	for _, item := range items {
		settings, err := parseItem(item)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
		for _, s := range settings {
			if v, fixed := s.Value(); fixed && flag == "time" && !(v > 0) {
				return nil, fmt.Errorf("--time must be above 0, not %v", v)
			}
			a = append(a, func(c *stored.Cell) { set(c, s) })
		}
		if len(a) > MaxCells {
			return nil, errTooManyCells
		}
	}
	return a, nil
}

// parseItem reads one setting, or a range from:to or from:to:step.
func parseItem(item string) ([]sampler.Setting, error) {
	parts := strings.Split(item, ":")
	if len(parts) == 1 {
		var s sampler.Setting
		err := s.UnmarshalText([]byte(item))
		return []sampler.Setting{s}, err
	}
	bounds, sound := [3]float64{2: 1}, len(parts) <= 3
	for i := 0; sound && i < len(parts); i++ {
		v, err := strconv.ParseFloat(strings.TrimSpace(parts[i]), 64)
		bounds[i], sound = v, err == nil && vec.Finite(v)
	}
	from, to, step := bounds[0], bounds[1], bounds[2]
	if !sound || step <= 0 || to < from {
		return nil, fmt.Errorf("%.40q is not a range: write from:to:step, rising, such as 2:20:2", item)
	}
	count := math.Floor((to-from)/step+1e-9) + 1
	if count > MaxCells {
		return nil, errTooManyCells
	}
	settings := make([]sampler.Setting, int(count))
	for i := range settings {
		// Rounding makes 0.1:0.3:0.1 give the very cells, and so the very draws, of 0.1,0.2,0.3.
		v, _ := strconv.ParseFloat(strconv.FormatFloat(from+float64(i)*step, 'g', 13, 64), 64)
		settings[i] = sampler.Fixed(v)
	}
	return settings, nil
}
