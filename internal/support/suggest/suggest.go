// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	// longestName bounds the time taken, as an edit distance costs the product of two lengths.
	longestName = 200
	// mostListed is about as many names as fit on a line or two of a terminal.
	mostListed = 12

	// A name may have an edit in every three bytes. With more, as from "iter" to "user", it is another word.
	bytesPerEdit = 3
	// swapEdits is what letters typed out of order cost, which any name may have.
	swapEdits = 2
	// affixBytes or more, added to a name, make another name and no slip: "negbinomial" is not "binomial".
	affixBytes = 3
)

// Nearest returns the known name closest to a mistyped one, or "" if none is close.
// It ignores case, and the first of equally close names wins.
func Nearest[S ~string](name S, known []S) (best S) {
	if len(name) > longestName {
		return ""
	}
	typed := strings.ToLower(string(name))
	fewestEdits := longestName
	for _, candidate := range known {
		if len(candidate) > longestName {
			continue
		}
		meant := strings.ToLower(string(candidate))
		if edits := levenshtein.ComputeDistance(typed, meant); edits < fewestEdits && isSlip(typed, meant, edits) {
			best = candidate
			fewestEdits = edits
		}
	}
	return best
}

// isSlip reports whether someone who meant one name could have typed the other, which is so many edits away.
func isSlip(typed, meant string, edits int) bool {
	switch {
	case edits >= len(meant): // so many could make it from an unrelated name
		return false
	case strings.Contains(typed, meant) && edits >= affixBytes:
		return false
	case edits == swapEdits && slices.Equal(slices.Sorted(slices.Values([]rune(typed))), slices.Sorted(slices.Values([]rune(meant)))):
		return true
	default:
		return edits <= max(1, len(typed)/bytesPerEdit)
	}
}

// Advice says what to write in place of a name that is not among the known names of its kind, or returns "".
func Advice[S ~string](kind string, name S, known []S) string {
	names := make([]string, len(known))
	for i, k := range known {
		names[i] = string(k)
	}
	if advice := translate(kind, string(name), names); advice != "" {
		return advice
	}
	if kind == Flag {
		return adviseOnFlag(string(name), names)
	}
	if near := Nearest(name, known); near != "" {
		return didYouMean(string(near))
	}
	return ""
}

// adviseOnFlag compares flags without their dashes, and also takes a name for the start of a longer one.
func adviseOnFlag(flag string, known []string) string {
	var bare, longer []string
	for _, k := range known {
		bare = append(bare, strings.TrimPrefix(k, flagDashes))
		if strings.HasPrefix(k, flag) {
			longer = append(longer, k)
		}
	}
	typed, isLong := strings.CutPrefix(flag, flagDashes)
	switch near := Nearest(typed, bare); {
	case !isLong:
		return "a flag's name follows two dashes"
	case len(longer) > 0:
		return didYouMean(longer...)
	case near != "":
		return didYouMean(flagDashes + near)
	default:
		return ""
	}
}

func didYouMean(names ...string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return "did you mean " + OneOf(quoted) + "?"
}

// Unknown returns the error for a name that is not among the known names of its kind.
func Unknown[S ~string](kind string, name S, known []S) error {
	if advice := Advice(kind, name, known); advice != "" {
		return fmt.Errorf("unknown %s %.80q: %s", kind, name, advice)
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
