package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// groupBy splits cells by a key, keeping their order. So if they come best first, so do the groups and the cells in each.
func groupBy(cells []*shown.Cell, key func(*shown.Cell) string) (groups [][]*shown.Cell) {
	positions := map[string]int{}
	for _, c := range cells {
		k := key(c)
		position, known := positions[k]
		if !known {
			position = len(groups)
			positions[k] = position
			groups = append(groups, nil)
		}
		groups[position] = append(groups[position], c)
	}
	return groups
}

// An axis is a setting that a sweep varies.
type axis struct {
	label string
	// key is the setting as the grid names it, such as auto*2, and value is the number that it came to.
	key   func(*shown.Cell) string
	value func(*shown.Cell) shown.Number
}

var (
	gammaAxis = axis{
		label: "γ",
		key:   func(c *shown.Cell) string { return c.Requested.Gamma.String() },
		value: func(c *shown.Cell) shown.Number { return c.Gamma },
	}
	stepSizeAxis = axis{
		label: "h",
		key:   func(c *shown.Cell) string { return c.Requested.StepSize.String() },
		value: func(c *shown.Cell) shown.Number { return c.StepSize },
	}
	stepsAxis = axis{
		label: "L",
		key:   requestedLength,
		value: func(c *shown.Cell) shown.Number { return c.Steps },
	}
	timeAxis = axis{
		label: "T = L × h",
		key:   requestedLength,
		value: func(c *shown.Cell) shown.Number { return c.Steps * c.StepSize },
	}
)

// requestedSampler names a cell's sampler, with what the grid says of refining its steps.
func requestedSampler(c *shown.Cell) string {
	if c.Requested.Refine == "" {
		return string(c.Sampler)
	}
	return fmt.Sprintf("%s (refine %s)", c.Sampler, c.Requested.Refine)
}

// requestedLength names the length of a cell's trajectories, which a grid gives as steps or as time.
func requestedLength(c *shown.Cell) string {
	if c.Requested.Time != 0 {
		return fmt.Sprint("T=", c.Requested.Time)
	}
	return c.Requested.Steps.String()
}

// varies reports whether the cells were given more than one setting along the axis.
func (a axis) varies(cells []*shown.Cell) bool { return len(groupBy(cells, a.key)) > 1 }

// bestAlong returns the best of the ranked cells at each of the axis's best settings, in rising order of the setting.
func (a axis) bestAlong(ranked []*shown.Cell, mostSettings int) (best []*shown.Cell) {
	for _, group := range atMost(mostSettings, groupBy(ranked, a.key)) {
		best = append(best, group[0])
	}
	slices.SortStableFunc(best, func(x, y *shown.Cell) int { return cmp.Compare(a.value(x), a.value(y)) })
	return best
}

// A measure is what a sweep compares its cells by.
type measure struct {
	label string
	value func(*shown.Cell) float64
	// isShare says that the measure lies between 0 and 1.
	isShare bool
}

var (
	efficiencyMeasure = measure{label: "ESS per gradient", value: efficiency}
	acceptanceMeasure = measure{
		label:   "acceptance",
		value:   func(c *shown.Cell) float64 { return float64(c.Acceptance) },
		isShare: true,
	}
)

func efficiency(c *shown.Cell) float64 {
	if !c.ESSPerGradient.Defined() {
		return 0
	}
	return float64(c.ESSPerGradient)
}
