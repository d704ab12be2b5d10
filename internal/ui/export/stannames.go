package export

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// identifier refuses two underscores at the end, which mark the sampler's own columns.
	identifier      = regexp.MustCompile(`^[A-Za-z](\w*[A-Za-z0-9]_?)?$`)
	notAlphanumeric = regexp.MustCompile(`[^A-Za-z0-9]+`)
)

// stanNames turns names into Stan identifiers, as its readers take no quotes and read dots and colons as indices.
// It also returns a comment for each name that had to change.
func stanNames(parameters []string, syntax nameSyntax) (columns []string, comments string) {
	taken := map[string]bool{}
	identifiers := map[string]string{} // by the name of the variable, which the elements of an array share
	for _, name := range parameters {
		parsed := syntax.parse(name)
		base := parsed.variable
		id, known := identifiers[base]
		if !known {
			id = firstFree(stanIdentifier(base), taken)
			taken[id] = true
			identifiers[base] = id
			if id != base {
				comments += fmt.Sprintf("# Column %s is %q\n", id, base)
			}
		}
		columns = append(columns, id+parsed.dotted)
	}
	return columns, comments
}

// stanIdentifier returns the identifier that is most like name.
func stanIdentifier(name string) string {
	if identifier.MatchString(name) {
		return name
	}
	name = strings.Trim(notAlphanumeric.ReplaceAllString(name, "_"), "_")
	if identifier.MatchString(name) {
		return name
	}
	return "x" + name // it is empty, or begins with a digit
}

// firstFree returns the first of wanted, wanted_2, wanted_3, … that is not taken.
func firstFree(wanted string, taken map[string]bool) string {
	name := wanted
	for n := 2; taken[name]; n++ {
		name = wanted + "_" + strconv.Itoa(n)
	}
	return name
}
