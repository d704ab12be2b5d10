// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	longestName = 200
	mostListed  = 12
)

// Nearest returns the known name closest to a mistyped one, or "" if none is close.
func Nearest[S ~string](name S, known []S) (best S) {
	if len(name) > longestName {
		return ""
	}
	bound := max(2, len(name)/3) + 1
	for _, candidate := range known {
		if len(candidate) > longestName {
			continue
		}
		distance := levenshtein.ComputeDistance(strings.ToLower(string(name)), strings.ToLower(string(candidate)))
		if distance < min(bound, len(candidate)) {
			best, bound = candidate, distance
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
