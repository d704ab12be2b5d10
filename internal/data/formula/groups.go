package formula

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// maxVarying bounds the number of coefficients that vary by one grouping factor. The work for each level is cubic in that number.
const maxVarying = 20

// levelSeparator joins the levels of the factors in an interaction such as a:b. No label contains it.
const levelSeparator = "\x00"

// A Group holds the group-level (random) terms that share one grouping factor. It adds
//
//	Σₖ Columns[k][i] · b[Level[i], k]
//
// to the linear predictor of row i, where b[j, k] is the group-level effect of level j on coefficient k.
type Group struct {
	// Name is the name of the grouping factor, such as a:b.
	Name string
	// Levels holds the labels of each level: one label for each factor of an interaction such as a:b.
	Levels [][]string
	// Level holds each row's index into Levels. Under [Formula.Apply], levels that the fitted data lacked come after the learned levels.
	Level []int32
	// Names and Columns are the model matrix of the terms left of the |, whose coefficients vary by level.
	Names   []string
	Columns [][]float64
	// Blocks cuts the columns into consecutive blocks, and holds the size of each.
	// Effects are correlated within a block, and independent between blocks.
	Blocks []int

	// first is the first bar of the formula that has this grouping factor.
	first bar
}

// Label returns the label of one level. The labels of an interaction's factors are joined by "_", as in brms.
func (g *Group) Label(level int) string { return strings.Join(g.Levels[level], "_") }

func (d *Design) groupOf(b bar) *Group {
	if i := slices.IndexFunc(d.Groups, func(g *Group) bool { return g.first.sameGrouping(b) }); i >= 0 {
		return d.Groups[i]
	}
	return nil
}

// findGroups sets d.Groups, with their levels and without their columns.
func (d *Design) findGroups(e *evaluator, x *expansion) error {
	for _, b := range x.bars {
		if d.groupOf(b) != nil {
			continue
		}
		g := &Group{Name: b.grouping(), first: b}
		keys, err := d.crossFactors(*e, g)
		if err != nil {
			return err
		}
		if e.learning {
			d.Learned.Groups = append(d.Learned.Groups, Factor{Variable: g.Name, Levels: keys})
		} else if k := len(d.Groups); k < len(d.Learned.Groups) {
			keys = g.putFirst(d.Learned.Groups[k].Levels, keys)
		}
		for _, key := range keys {
			g.Levels = append(g.Levels, strings.Split(key, levelSeparator))
		}
		d.Groups = append(d.Groups, g)
	}
	return nil
}

// crossFactors sets g.Level from the interaction of the group's factors.
// It returns the combinations of levels that occur in some row, with the last factor varying fastest.
func (d *Design) crossFactors(e evaluator, g *Group) (keys []string, err error) {
	e.maxLevels = table.MaxGroupLevels
	for i, n := range g.first.factors {
		c, err := e.factor(n)
		if err != nil {
			return nil, err
		}
		d.dropIncomplete(c)
		dropUnusedLevels(c)
		if e.learning {
			c.Name = n.String()
			d.warnOfLookalikes(c)
		}
		if i == 0 {
			keys, g.Level = c.Levels, make([]int32, len(c.Values))
			for row, v := range c.Values {
				g.Level[row] = int32(v)
			}
			continue
		}
		keys, err = g.cross(keys, c)
		if err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// cross forms the interaction of g's levels, whose keys are given, with one more factor. It returns the keys of the new levels.
func (g *Group) cross(keys []string, c *table.Column) (crossed []string, err error) {
	width := len(c.Levels)
	cells := make([]int, len(g.Level))
	for row, level := range g.Level {
		cells[row] = int(level)*width + int(c.Values[row])
	}
	present := slices.Compact(slices.Sorted(slices.Values(cells)))
	if len(present) > table.MaxGroupLevels {
		return nil, fmt.Errorf("the grouping %.80s has %d levels, more than the limit of %d", g.Name, len(present), table.MaxGroupLevels)
	}
	for row, cell := range cells {
		level, _ := slices.BinarySearch(present, cell)
		g.Level[row] = int32(level)
	}
	for _, cell := range present {
		crossed = append(crossed, keys[cell/width]+levelSeparator+c.Levels[cell%width])
	}
	return crossed, nil
}

// putFirst renumbers g.Level so that the learned levels come first. It returns the learned levels, followed by the new levels among own.
func (g *Group) putFirst(learned, own []string) []string {
	all := slices.Clone(learned)
	renumbered := table.PositionsIn(learned, own)
	for i, level := range renumbered {
		if level < 0 {
			renumbered[i] = len(all)
			all = append(all, own[i])
		}
	}
	for row, level := range g.Level {
		g.Level[row] = int32(renumbered[level])
	}
	return all
}

// fillGroups gives each group the columns of all its bars.
func (d *Design) fillGroups(x *expansion, variables []*variable, rows int) error {
	width := len(d.Columns) + len(d.Groups)
	for _, b := range x.bars {
		columns, _, err := planColumns(b.varying, variables)
		if err != nil {
			return err
		}
		g := d.groupOf(b)
		if len(g.Columns)+len(columns) > maxVarying {
			return fmt.Errorf("formula: %d coefficients vary by %.80s, more than the limit of %d: for a factor f, write (1 | g) + (1 | g:f)",
				len(g.Columns)+len(columns), g.Name, maxVarying)
		}
		width += len(columns)
		if err := checkCells(rows, width); err != nil {
			return err
		}
		if err := d.addVarying(g, columns, rows); err != nil {
			return err
		}
		if b.correlated() {
			g.Blocks = append(g.Blocks, len(columns))
		} else {
			g.Blocks = append(g.Blocks, slices.Repeat([]int{1}, len(columns))...)
		}
	}
	return nil
}

func (d *Design) addVarying(g *Group, columns []product, rows int) error {
	for _, column := range columns {
		name := column.name()
		if slices.Contains(g.Names, name) {
			return fmt.Errorf("formula: %.80s varies by %.80s in two terms, which cannot be told apart: "+
				"leave one out, or write (0 + x | g) for a slope alone", name, g.Name)
		}
		values, err := d.finiteValues(column, rows)
		if err != nil {
			return err
		}
		g.Names = append(g.Names, name)
		g.Columns = append(g.Columns, values)
	}
	return nil
}
