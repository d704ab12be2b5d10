package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// checkFactor checks the settings of factor() and ordered().
func checkFactor(call *node) error {
	levels, labels := call.setting("levels"), call.setting("labels")
	seen := map[string]bool{}
	for _, level := range levels {
		if seen[level.label()] {
			return fmt.Errorf("the level %.40q is given twice", level.label())
		}
		seen[level.label()] = true
	}
	if levels != nil && len(labels) > 1 && len(labels) != len(levels) {
		return fmt.Errorf("there are %d labels for %d levels", len(labels), len(levels))
	}
	return call.checkFlag("ordered")
}

func checkRelevel(call *node) error {
	if len(call.setting("ref")) > 1 {
		return errors.New("ref must be one level")
	}
	if call.subject().isOrdered() {
		return errors.New("the factor is ordered, and so has no baseline: give its order with levels =")
	}
	return nil
}

// isOrdered reports whether n is an ordered factor, which as a predictor has polynomial contrasts.
func (n *node) isOrdered() bool {
	call := n.unwrapped()
	switch {
	case call.isCall("ordered", "as.ordered"):
		return true
	case call.isCall("factor") && call.bound["ordered"] != nil:
		return call.flag("ordered")
	default:
		return call.isCall("factor", "as.factor") && call.subject().isOrdered()
	}
}

// isRanked is isOrdered, but also recognises the bare name of a column that a data frame declares to be an ordered factor.
func (e *evaluator) isRanked(n *node) bool {
	call := n.unwrapped()
	if call.isCall("factor", "as.factor") && call.bound["ordered"] == nil {
		return e.isRanked(call.subject())
	}
	return n.isOrdered() || e.orderOf(call) == table.Ranked
}

// orderOf returns where the order of a column's levels comes from, if n is the name of a column.
func (e *evaluator) orderOf(n *node) table.Order {
	if c := e.table.Column(n.text); n.kind == nameNode && c != nil {
		return c.Order
	}
	return table.Alphabetical
}

// factorCall evaluates factor(), ordered(), relevel() and the like.
func (e *evaluator) factorCall(call *node) (*table.Column, error) {
	c, err := e.factor(call.subject())
	if err != nil {
		return nil, err
	}
	levels, labels := call.setting("levels"), call.setting("labels")
	switch {
	case levels != nil:
		err = e.giveLevels(call, c, levels)
	case labels != nil:
		dropUnusedLevels(c)
		err = e.fixLevels(call, c)
	case call.isCall("relevel"):
		err = e.relevel(call, c)
	}
	if err == nil && call.reference() != nil {
		err = e.applyReference(call, c)
	}
	if err != nil || labels == nil {
		return c, err
	}
	return c, relabel(call, c, labels)
}

// giveLevels renumbers c by the levels that the user listed. It refuses a value that is not listed, which R would treat as missing.
func (e *evaluator) giveLevels(call *node, c *table.Column, given []constant) error {
	levels := make([]string, len(given))
	renumbered := slices.Repeat([]int{-1}, len(c.Levels))
	for i, level := range given {
		levels[i] = level.label()
		own := level.indexIn(c.Levels)
		if own >= 0 && (renumbered[own] < 0 || c.Levels[own] == levels[i]) {
			renumbered[own] = i
		}
	}
	return e.renumber(call, c, renumbered, levels)
}

// fixLevels learns the levels of a call's argument, or imposes the levels that were learned.
// It is for calls that refer to a level by its position, which new data could change.
func (e *evaluator) fixLevels(call *node, c *table.Column) error {
	name := call.String()
	i := slices.IndexFunc(e.learned.Codings, func(f Factor) bool { return f.Variable == name })
	if i < 0 {
		e.learned.Codings = append(e.learned.Codings, Factor{Variable: name, Levels: c.Levels})
		return nil
	}
	levels := e.learned.Codings[i].Levels
	return e.renumber(call, c, table.PositionsIn(levels, c.Levels), levels)
}

// renumber gives c new levels. An old level whose new number is -1 may occur only in rows that are dropped.
func (e *evaluator) renumber(call *node, c *table.Column, renumbered []int, levels []string) error {
	for row, v := range c.Values {
		switch {
		case math.IsNaN(v):
		case renumbered[int(v)] >= 0:
			c.Values[row] = float64(renumbered[int(v)])
		case e.complete[row]:
			return fmt.Errorf("%s: %.80s has a value that is not among the levels of %s(): %w",
				e.table.Where(row), call.subject(), call.text, suggest.Unknown("level", c.Levels[int(v)], levels))
		default:
			c.Values[row] = math.NaN()
		}
	}
	c.Levels = levels
	return nil
}

// relabel renames c's levels. As in R, levels with the same label are merged, and a single label is followed by each level's number.
func relabel(call *node, c *table.Column, labels []constant) error {
	if len(labels) > 1 && len(labels) != len(c.Levels) {
		return fmt.Errorf("formula: in %.80s, there are %d labels for %d levels: name the levels too, with levels =",
			call, len(labels), len(c.Levels))
	}
	var levels []string
	renumbered := make([]float64, len(c.Levels))
	for old := range c.Levels {
		label := fmt.Sprint(labels[0].label(), old+1)
		if len(labels) == len(c.Levels) {
			label = labels[old].label()
		}
		if !slices.Contains(levels, label) {
			levels = append(levels, label)
		}
		renumbered[old] = float64(slices.Index(levels, label))
	}
	recode(c.Values, renumbered)
	c.Levels = levels
	return nil
}

// recode replaces each level's number by its entry in renumbered. A missing value stays missing.
func recode(values, renumbered []float64) {
	for row, v := range values {
		if !math.IsNaN(v) {
			values[row] = renumbered[int(v)]
		}
	}
}

// relevel makes one of c's levels the first, which is the reference level. As in R, a numeric ref is a position.
func (e *evaluator) relevel(call *node, c *table.Column) error {
	if err := e.fixLevels(call, c); err != nil {
		return err
	}
	ref := call.setting("ref")[0]
	first := ref.indexIn(c.Levels)
	if ref.kind == table.Numeric {
		if !isWholeIn(ref.number, 1, len(c.Levels)) {
			return fmt.Errorf("formula: in %.80s, a number is a position, from 1 to %d: for the level of that name, write ref = %q",
				call, len(c.Levels), ref.label())
		}
		first = int(ref.number) - 1
	}
	if first < 0 {
		return fmt.Errorf("formula: in %.80s: %w", call, suggest.Unknown("level", ref.label(), c.Levels))
	}
	return e.moveFirst(call, c, first)
}

// moveFirst puts the level at the index first before c's other levels.
func (e *evaluator) moveFirst(call *node, c *table.Column, first int) error {
	levels := slices.Concat(c.Levels[first:first+1], c.Levels[:first], c.Levels[first+1:])
	return e.renumber(call, c, table.PositionsIn(levels, c.Levels), levels)
}

// membership evaluates x %in% c(...). The result is missing wherever x is missing.
func (e *evaluator) membership(n *node) (*table.Column, error) {
	listed, err := constants(n.args[1])
	if err != nil {
		return nil, fmt.Errorf("formula: in %.80s: %w", n, err)
	}
	c, err := e.factorArgument(n.args[0])
	if err != nil {
		return nil, err
	}
	members, numeric := numbersOf(listed)
	if !numeric || c.Kind == table.Text {
		c, err = e.asFactor(n.args[0], c)
		if err != nil {
			return nil, err
		}
		members, err = e.listedLevels(n, listed, c.Levels)
		if err != nil {
			return nil, err
		}
	}
	out := &table.Column{Kind: table.Logical, Values: slices.Clone(c.Values)}
	slices.Sort(members)
	for row, v := range c.Values {
		if !math.IsNaN(v) {
			_, found := slices.BinarySearch(members, v)
			out.Values[row] = indicator(found)
		}
	}
	return out, nil
}

// listedLevels returns the numbers of the levels that are listed on the right of %in%.
func (e *evaluator) listedLevels(n *node, listed []constant, levels []string) (members []float64, err error) {
	for _, value := range listed {
		level := value.indexIn(levels)
		if level < 0 && e.learning { // new data need not contain the value
			return nil, fmt.Errorf("formula: in %.80s: %w", n, suggest.Unknown("value", value.label(), levels))
		}
		members = append(members, float64(level))
	}
	return members, nil
}
