package export

import "slices"

// A variable is a scalar parameter, or the elements of a vector or array.
type variable struct {
	name  string
	shape []int
	// owners is as in [parsedName].
	owners []string
	// labels has the labels along each dimension, or is nil where they count from 1.
	labels [][]string
	// columns are the parameters' positions in a draw, in row-major order.
	columns []int
}

// A member is a parameter among those that share a base name.
type member struct {
	column int
	parsedName
}

// variables gathers b[1,1], b[2,1], … into the array b, and z[1].real, z[2].real, … into z.real.
// Elements that do not fill an array stay scalars.
func variables(parameters []string, syntax nameSyntax) (all []variable) {
	var bases []string // in order of first appearance
	members := map[string][]member{}
	for column, name := range parameters {
		parsed := syntax.parse(name)
		base := parsed.array
		if members[base] == nil {
			bases = append(bases, base)
		}
		members[base] = append(members[base], member{column, parsed})
	}
	for _, base := range bases {
		if array, whole := gather(base, members[base]); whole {
			all = append(all, array)
			continue
		}
		for _, m := range members[base] {
			all = append(all, variable{name: parameters[m.column], columns: []int{m.column}})
		}
	}
	return all
}

// gather sorts members into row-major order, and returns their array if they are exactly its elements.
func gather(name string, members []member) (array variable, whole bool) {
	slices.SortStableFunc(members, func(a, b member) int { return slices.Compare(a.indices, b.indices) })
	last := len(members) - 1
	array = variable{name: name, shape: members[last].indices, owners: members[last].owners}

	expected := slices.Repeat([]int{1}, len(array.shape))
	for i, m := range members {
		if !slices.Equal(m.indices, expected) {
			return variable{}, false
		}
		array.columns = append(array.columns, m.column)
		more := advance(expected, array.shape)
		if !more {
			return array, i == last
		}
	}
	return variable{}, false
}

// advance moves indices on to the next element in row-major order, and reports whether there is one.
func advance(indices, shape []int) bool {
	for k := len(shape) - 1; k >= 0; k-- {
		if indices[k] != shape[k] {
			indices[k]++
			return true
		}
		indices[k] = 1
	}
	return false
}
