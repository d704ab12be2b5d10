package multilevel

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
)

// labels are the parts of a grouping's parameters' names, as brms spells them.
type labels struct {
	name            string
	columns, levels []string
}

var (
	columnSpelling = strings.NewReplacer(" ", "", "(", "", ")", "", "[", "", "]", "", ",", "", `"`, "", "'", "", "?", "", "`", "",
		"+", "P", "-", "M", "*", "MU", "/", "D", "^", "E", "=", "EQ")
	levelSpelling = strings.NewReplacer(" ", ".", "\t", ".", "\r", ".", "\n", ".")
)

func newLabels(g *formula.Group) labels {
	l := labels{name: g.Name}
	for _, name := range g.Names {
		l.columns = append(l.columns, columnSpelling.Replace(name))
	}
	for _, parts := range g.Levels {
		l.levels = append(l.levels, levelSpelling.Replace(strings.Join(parts, "_")))
	}
	makeDistinct(l.columns)
	makeDistinct(l.levels)
	return l
}

// makeDistinct numbers the repeats that respelling has made, as R's make.unique does.
func makeDistinct(names []string) {
	taken, repeats := make(map[string]bool, len(names)), map[string]int{}
	var later []int
	for i, name := range names {
		if taken[name] {
			later = append(later, i)
		}
		taken[name] = true
	}
	for _, i := range later {
		name := names[i]
		for taken[names[i]] {
			repeats[name]++
			names[i] = name + "." + strconv.Itoa(repeats[name])
		}
		taken[names[i]] = true
	}
}

// repeated returns a name that is there twice, or "".
func repeated(names []string) string {
	sorted := slices.Sorted(slices.Values(names))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return sorted[i]
		}
	}
	return ""
}

func (l *labels) sdName(c int) string { return fmt.Sprintf("sd_%s__%s", l.name, l.columns[c]) }

func (l *labels) correlationName(a, b int) string {
	return fmt.Sprintf("cor_%s__%s__%s", l.name, l.columns[a], l.columns[b])
}

// inFormula yields the groups in the formula's order, each with its index.
func (m *model) inFormula(yield func(k int, g *group) bool) {
	for _, k := range m.mentioned {
		if !yield(k, m.groups[k]) {
			return
		}
	}
}

func (m *model) spreadNames() (sds, correlations []string) {
	for _, g := range m.inFormula {
		for c := range g.columns {
			sds = append(sds, g.sdName(c))
		}
		for a, b := range g.covariance.Pairs {
			correlations = append(correlations, g.correlationName(a, b))
		}
	}
	return sds, correlations
}

// names are in brms's order: coefficients, sds, correlations, the family's own, and effects.
func (m *model) names(population *glm.Problem) []string {
	names := slices.Insert(population.Names(), population.Leading(), slices.Concat(m.spreadNames())...)
	for _, g := range m.inFormula {
		for _, column := range g.columns {
			for _, level := range g.levels {
				names = append(names, "r_"+g.name+"["+level+","+column+"]")
			}
		}
	}
	return names
}
