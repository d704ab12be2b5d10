package export

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
)

// A parsedName is a parameter's name, taken apart.
type parsedName struct {
	// variable is the name up to its first index, slot of a tuple or part of a complex number.
	variable string
	// dotted is the rest, as Stan CSV spells it.
	dotted string
	// array is the name without any of its indices, and indices are those in order.
	array   string
	indices []int
	// owners has what each index selects from, again without indices: t and t:2 for t[1]:2[3].
	owners []string
}

// indexList matches [2,1]. An index counts from 1, and has at most nine digits so that it fits any int.
const indexList = `\[[1-9]\d{0,8}(?:,[1-9]\d{0,8})*\]`

// A nameSyntax matches the names that have structure, with the variable and the rest as its groups.
type nameSyntax struct{ *regexp.Regexp }

var (
	// plainSyntax knows only elements, such as b[2,1].
	plainSyntax = nameSyntax{regexp.MustCompile(`^([^\[\]]+)(` + indexList + `)$`)}
	// stanSyntax also knows slots of tuples and parts of complex numbers, such as t[1]:2[3].real.
	stanSyntax = nameSyntax{regexp.MustCompile(`^([^\[\]:.]+)((?:` + indexList + `|:\d+)*(?:\.real|\.imag)?)$`)}

	indexLists = regexp.MustCompile(indexList)
	toDots     = strings.NewReplacer("[", ".", ",", ".", "]", "")
)

// syntax returns the syntax of the run's parameter names, which is Stan's only for Stan models.
// In a regression, a colon is an interaction and a dot is part of a word.
func (d draws) syntax() nameSyntax {
	if catalog.IsStan(d.Plan.Model.Kind) {
		return stanSyntax
	}
	return plainSyntax
}

// parse takes a name apart. One that has no structure is a variable and an array by itself.
func (s nameSyntax) parse(name string) parsedName {
	match := s.FindStringSubmatch(name)
	if match == nil {
		return parsedName{variable: name, array: name}
	}
	variable, rest := match[1], match[2]
	parsed := parsedName{variable: variable, dotted: toDots.Replace(rest), array: variable}
	between := indexLists.Split(rest, -1)
	for k, list := range indexLists.FindAllString(rest, -1) {
		parsed.array += between[k]
		for digits := range strings.SplitSeq(strings.Trim(list, "[]"), ",") {
			i, _ := strconv.Atoi(digits) // the pattern admits only numbers
			parsed.indices = append(parsed.indices, i)
			parsed.owners = append(parsed.owners, parsed.array)
		}
	}
	parsed.array += between[len(between)-1]
	return parsed
}
