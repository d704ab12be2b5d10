package export

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// element matches a name such as b[2,1]. An index counts from 1, and has at most nine digits so that it fits any int.
var element = regexp.MustCompile(`^([^\[\]]+)\[([1-9]\d{0,8}(?:,[1-9]\d{0,8})*)\]$`)

// splitElement parts b[2,1] into b and its indices. Any other name comes back whole, with none.
func splitElement(name string) (base string, indices []int) {
	match := element.FindStringSubmatch(name)
	if match == nil {
		return name, nil
	}
	for digits := range strings.SplitSeq(match[2], ",") {
		i, _ := strconv.Atoi(digits) // the pattern admits only numbers
		indices = append(indices, i)
	}
	return match[1], indices
}

// A variable is a scalar parameter, or the elements of a vector or array.
type variable struct {
	name  string
	shape []int
	// columns are the parameters' positions in a draw, in row-major order.
	columns []int
}

// A member is a parameter among those that share a base name.
type member struct {
	column  int
	indices []int
}

// variables gathers b[1,1], b[2,1], … into arrays. Elements that do not fill one stay scalars.
func variables(parameters []string) (all []variable) {
	var bases []string // in order of first appearance
	members := map[string][]member{}
	for column, name := range parameters {
		base, indices := splitElement(name)
		if members[base] == nil {
			bases = append(bases, base)
		}
		members[base] = append(members[base], member{column, indices})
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
	array = variable{name: name, shape: members[last].indices}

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
