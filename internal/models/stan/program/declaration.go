package program

import (
	"slices"
	"strings"
)

// typeNames are the words that begin a type, other than array and tuple.
var typeNames = []string{
	"int", "real", "complex", "vector", "row_vector", "matrix", "complex_vector", "complex_row_vector", "complex_matrix",
	"simplex", "unit_vector", "ordered", "positive_ordered", "sum_to_zero_vector", "sum_to_zero_matrix",
	"cov_matrix", "corr_matrix", "cholesky_factor_corr", "cholesky_factor_cov", "row_stochastic_matrix", "column_stochastic_matrix",
}

// afterType returns the index of the token after the type that begins at token i, or i if none does.
func (l tokenList) afterType(i int) int {
	switch word := l.at(i); {
	case word == "array" && l.at(i+1) == "[":
		return l.afterType(l.skipGroup(i+1, "[", "]"))
	case word == "tuple":
		return l.skipGroup(i+1, "(", ")")
	case slices.Contains(typeNames, word):
		// Stan allows no comparison in a bound unless it is in brackets, so the first > ends the bounds.
		return l.skipGroup(l.skipGroup(i+1, "<", ">"), "[", "]")
	default:
		return i
	}
}

// declaredNames returns the indices of the names in the declaration that begins at token i, or nil if none does.
func (l tokenList) declaredNames(i int) (names []int) {
	name := l.afterType(i)
	if name == i {
		return nil
	}
	for ; name < len(l) && l[name].isName(); name = l.next(name, ",") + 1 {
		names = append(names, name)
	}
	return names
}

// moderniseArrays rewrites the array types of Stan before 2.33, and says whether there were any. Every line keeps its number.
//
//	int<lower=0> y[N, 2];   becomes   array[N, 2] int<lower=0> y;
//	real[,] f(int[] x)      becomes   array[,] real f(array[] int x)
func moderniseArrays(text string) (modern string, rewritten bool) {
	tokens := tokenList(scan(text))
	var out strings.Builder
	copied := 0
	for i, t := range tokens {
		if t.start < copied || !slices.Contains(typeNames, t.text) {
			continue
		}
		opening, found := tokens.oldDimensions(i)
		closing := tokens.next(opening+1, "]")
		// In real a[2], b the new syntax would make an array of b too. The compiler is left to refuse that.
		if declaresMore := opening > i+1 && tokens.next(closing+1, ",") < len(tokens); !found || closing == len(tokens) || declaresMore {
			continue
		}
		dimensions := text[tokens[opening].start:tokens[closing].end()]
		out.WriteString(text[copied:t.start])
		out.WriteString("array" + strings.ReplaceAll(dimensions, "\n", " ") + " ")
		out.WriteString(text[t.start:tokens[opening].start])
		out.WriteString(strings.Repeat("\n", strings.Count(dimensions, "\n")))
		copied = tokens[closing].end()
		if opening == i+1 {
			out.WriteString(" ") // int[]x needs no space, and int x does
		}
	}
	return out.String() + text[copied:], copied > 0
}

// oldDimensions returns the index of the [ that begins an array's dimensions in the old syntax, given that of its element's type.
func (l tokenList) oldDimensions(i int) (opening int, found bool) {
	if l.at(i+1) == "[" && (l.at(i+2) == "]" || l.at(i+2) == ",") {
		return i + 1, true
	}
	name := l.afterType(i)
	inNewArray := l.at(i-1) == "]"
	return name + 1, !inNewArray && l.at(name+1) == "[" && l[name].isName()
}
