package export

import (
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
)

// effectVariables gathers the group-level effects of each grouping, such as r_g[308,Intercept], into an array over levels
// and coefficients. names holds the parameters' names from the index first on. Effects that do not fill an array stay scalars.
func effectVariables(names []string, first int) (all []variable) {
	for len(names) > 0 {
		base, _, _ := fitted.SplitEffect(names[0])
		count := slices.IndexFunc(names, func(name string) bool { return !strings.HasPrefix(name, base+"[") })
		if count < 0 {
			count = len(names)
		}
		all = append(all, gatherEffects(base, names[:count], first)...)
		names, first = names[count:], first+count
	}
	return all
}

// gatherEffects takes the names of one grouping, in which the level varies fastest.
func gatherEffects(base string, names []string, first int) []variable {
	var levels, coefficients []string
	for _, name := range names {
		_, level, coefficient := fitted.SplitEffect(name)
		if !slices.Contains(coefficients, coefficient) {
			coefficients = append(coefficients, coefficient)
		}
		if len(coefficients) == 1 {
			levels = append(levels, level)
		}
	}
	array := variable{name: base, shape: []int{len(levels), len(coefficients)}, owners: []string{base, base}, labels: [][]string{levels, coefficients}}
	for j, level := range levels {
		for c, coefficient := range coefficients {
			if i := c*len(levels) + j; i < len(names) && names[i] == base+"["+level+","+coefficient+"]" {
				array.columns = append(array.columns, first+i)
			}
		}
	}
	if len(array.columns) == len(names) && len(names) == len(levels)*len(coefficients) {
		return []variable{array}
	}
	var scalars []variable
	for i, name := range names {
		scalars = append(scalars, variable{name: name, columns: []int{first + i}})
	}
	return scalars
}
