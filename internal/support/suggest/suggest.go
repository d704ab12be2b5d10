// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	// longestName bounds the time taken, as an edit distance costs the product of two lengths.
	longestName = 200
	// mostListed is about as many names as fit on a line or two of a terminal.
	mostListed = 12

	// Any name may be two edits off, which is what a swapped pair of letters costs.
	// A long one may have an edit in every three bytes.
	editsAlwaysAllowed = 2
	bytesPerEdit       = 3
)

// Nearest returns the known name closest to a mistyped one, or "" if none is close.
// It ignores case, and the first of equally close names wins.
func Nearest[S ~string](name S, known []S) (best S) {
	if len(name) > longestName {
		return ""
	}
	typed := strings.ToLower(string(name))
	mostEdits := max(editsAlwaysAllowed, len(name)/bytesPerEdit)
	for _, candidate := range known {
		if len(candidate) > longestName {
			continue
		}
		edits := levenshtein.ComputeDistance(typed, strings.ToLower(string(candidate)))
		// As many edits as the candidate is long could make it from an unrelated name.
		if edits <= mostEdits && edits < len(candidate) {
			best = candidate
			mostEdits = edits - 1 // only a closer name replaces it
		}
	}
	return best
}

// Unknown returns the error for a name that is not among the known names of its kind.
func Unknown[S ~string](kind string, name S, known []S) error {
	if near := Nearest(name, known); near != "" {
		return fmt.Errorf("unknown %s %.80q: did you mean %q?", kind, name, near)
	}
	var list []string
	for _, k := range known[:min(len(known), mostListed)] {
		list = append(list, fmt.Sprintf("%.40q", k))
	}
	if len(known) > mostListed {
		list = append(list, "…")
	}
	return fmt.Errorf("unknown %s %.80q: choose from %s", kind, name, strings.Join(list, ", "))
}

// OneOf lists names as a choice: "a, b or c".
func OneOf[S ~string](names []S) string {
	var list strings.Builder
	for i, name := range names {
		switch {
		case i == 0:
		case i == len(names)-1:
			list.WriteString(" or ")
		default:
			list.WriteString(", ")
		}
		list.WriteString(string(name))
	}
	return list.String()
}
