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
	for level := range g.Levels {
		l.levels = append(l.levels, levelSpelling.Replace(g.Label(level)))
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
		names := g.spreadNames()
		sds, correlations = append(sds, names.SDs...), append(correlations, names.Correlations...)
	}
	return sds, correlations
}

// Names are those of one grouping's parameters. Its effects are by column, and then by level.
type Names struct {
	glm.Spread
	Effects [][]string
}

// NamesOf returns them for a grouping that was fitted.
func NamesOf(given *formula.Group) Names {
	g := newGroup(given)
	return Names{Spread: g.spreadNames(), Effects: g.effectNames()}
}

func (g *group) spreadNames() (names glm.Spread) {
	for c := range g.columns {
		names.SDs = append(names.SDs, g.sdName(c))
	}
	for a, b := range g.covariance.Pairs {
		names.Correlations = append(names.Correlations, g.correlationName(a, b))
	}
	return names
}

func (l *labels) effectNames() [][]string {
	names := make([][]string, len(l.columns))
	for c, column := range l.columns {
		for _, level := range l.levels {
			names[c] = append(names[c], "r_"+l.name+"["+level+","+column+"]")
		}
	}
	return names
}

// SplitEffect takes the name of an effect apart. That of a coefficient has no comma or bracket.
func SplitEffect(name string) (base, level, coefficient string) {
	base, indices, _ := strings.Cut(strings.TrimSuffix(name, "]"), "[")
	comma := strings.LastIndex(indices, ",")
	return base, indices[:max(comma, 0)], indices[comma+1:]
}

// names are in brms's order: coefficients, sds, correlations, the family's own, and effects.
func (m *model) names(population *glm.Problem) []string {
	names := slices.Insert(population.Names(), population.Leading(), slices.Concat(m.spreadNames())...)
	for _, g := range m.inFormula {
		names = append(names, slices.Concat(g.effectNames()...)...)
	}
	return names
}
