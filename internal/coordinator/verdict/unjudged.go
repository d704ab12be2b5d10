package verdict

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

// unjudgedNotes names the derived values that the verdict leaves out, in one note for each reason.
func unjudgedNotes(parameters []stored.Parameter) (notes []string) {
	for _, reason := range []struct {
		unjudged stored.Unjudged
		format   string
	}{
		{stored.Constant, "Derived values that are constant play no part in the verdict: %s."},
		{stored.NotFinite, "Derived values that are infinite or undefined in some draws play no part in the verdict: %s."},
		{stored.Discrete, "Derived values that are discrete, and miss the thresholds on R-hat and ESS, play no part in the verdict: %s. " +
			"A rare outcome among them needs more draws than the parameters do."},
	} {
		var names []string
		for _, p := range parameters {
			if p.Unjudged == reason.unjudged {
				names = append(names, p.Name)
			}
		}
		if len(names) > 0 {
			notes = append(notes, fmt.Sprintf(reason.format, listByVariable(names)))
		}
	}
	return notes
}

// listByVariable lists names, with the elements of each array counted and not spelt out.
func listByVariable(names []string) string {
	const mostListed = 8
	var items []string
	for len(names) > 0 && len(items) < mostListed {
		variable := stanname.Variable(names[0])
		count := slices.IndexFunc(names, func(name string) bool { return stanname.Variable(name) != variable })
		if count < 0 {
			count = len(names)
		}
		item := names[0]
		if count > 1 {
			item = fmt.Sprintf("%d elements of %s", count, variable)
		}
		items = append(items, item)
		names = names[count:]
	}
	if len(names) > 0 {
		items = append(items, fmt.Sprintf("and %d more", len(names)))
	}
	return strings.Join(items, ", ")
}
