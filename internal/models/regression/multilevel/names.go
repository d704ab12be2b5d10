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

// repeated returns a name that the list has twice, or "" if the names are distinct.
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

// covarianceNames returns the names of the sds and correlations of all the groups.
func (all *groupings) covarianceNames() (names glm.GroupParameters) {
	for _, g := range all.inFormula {
		ofGroup := g.covarianceNames()
		names.SDs = append(names.SDs, ofGroup.SDs...)
		names.Correlations = append(names.Correlations, ofGroup.Correlations...)
	}
	return names
}

// Names holds the names of one grouping's parameters.
type Names struct {
	glm.GroupParameters
	// Effects holds the names of the group-level effects, by column and then by level.
	Effects [][]string
}

// NamesOf returns the names of the parameters of a grouping that was fitted.
func NamesOf(given *formula.Group) Names {
	g := newGroup(given)
	return Names{GroupParameters: g.covarianceNames(), Effects: g.effectNames()}
}

func (g *group) covarianceNames() (names glm.GroupParameters) {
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

// SplitEffect takes apart the name of a group-level effect, r_GROUP[LEVEL,COEFFICIENT].
// A level may hold commas and brackets, but the spelling of a coefficient has removed them.
func SplitEffect(name string) (base, level, coefficient string) {
	base, indices, _ := strings.Cut(strings.TrimSuffix(name, "]"), "[")
	comma := strings.LastIndex(indices, ",")
	return base, indices[:max(comma, 0)], indices[comma+1:]
}

// names returns the names of all the parameters, in brms's order: coefficients, sds, correlations, auxiliary parameters, and effects.
func (all *groupings) names(population *glm.Parameters) []string {
	covariances := all.covarianceNames()
	firstAuxiliary := population.Dim() - population.NumReportedAuxiliary()
	names := slices.Insert(population.Names(), firstAuxiliary, slices.Concat(covariances.SDs, covariances.Correlations)...)
	for _, g := range all.inFormula {
		names = append(names, slices.Concat(g.effectNames()...)...)
	}
	return names
}
