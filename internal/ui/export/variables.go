package export

import (
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A variable is a scalar parameter, or the elements of a vector or array.
type variable struct {
	name  string
	shape []int
	// columns are the parameters' indices, in row-major order.
	columns []int
}

// variables gathers b[1,1], b[2,1], … into arrays. Elements that do not fill one stay scalars.
func variables(parameters []string) (all []variable) {
	var bases []string
	members, indices := map[string][]int{}, make([][]int, len(parameters))
	for j, name := range parameters {
		if m := element.FindStringSubmatch(name); m != nil {
			for digits := range strings.SplitSeq(m[2], ",") {
				i, _ := strconv.Atoi(digits)
				indices[j] = append(indices[j], i)
			}
			name = m[1]
		}
		if members[name] == nil {
			bases = append(bases, name)
		}
		members[name] = append(members[name], j)
	}
	for _, base := range bases {
		columns := members[base]
		slices.SortStableFunc(columns, func(a, b int) int { return slices.Compare(indices[a], indices[b]) })
		if shape := indices[columns[len(columns)-1]]; fills(shape, columns, indices) {
			all = append(all, variable{base, shape, columns})
			continue
		}
		for _, j := range columns {
			all = append(all, variable{parameters[j], nil, []int{j}})
		}
	}
	return all
}

// fills reports whether the sorted columns are exactly the elements of an array of that shape.
func fills(shape, columns []int, indices [][]int) bool {
	next := slices.Repeat([]int{1}, len(shape))
	for _, j := range columns {
		if !slices.Equal(indices[j], next) {
			return false
		}
		k := len(shape) - 1
		for ; k >= 0 && next[k] == shape[k]; k-- {
			next[k] = 1
		}
		if k < 0 {
			return j == columns[len(columns)-1]
		}
		next[k]++
	}
	return false
}

// folderName percent-encodes whatever would make a name more than one plain folder.
func folderName(name string) string {
	const longest = 150
	unsafe := `%/\`
	if runtime.GOOS == "windows" {
		unsafe += `<>:"|?*`
	}
	var b strings.Builder
	for i, r := range name {
		switch {
		case b.Len() > longest:
		case r < ' ' || r == '.' && i == 0 || strings.ContainsRune(unsafe, r):
			fmt.Fprintf(&b, "%%%02X", r)
		default:
			b.WriteRune(r)
		}
	}
	if b.Len() == 0 {
		return "unnamed"
	}
	return b.String()
}
