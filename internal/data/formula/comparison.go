package formula

import (
	"fmt"
	"slices"
	"strings"
)

func (n *node) isComparison() bool {
	return n.kind == operatorNode && binaryPrecedence[n.text] == comparisonPrecedence
}

// checkComparisons refuses a chain of comparisons within n, as R does.
// Read from the left, a < x < b would compare b with the 0 or 1 that a < x gives, which is not the range that the user means.
func checkComparisons(n *node) error {
	if n.isComparison() && n.args[0].isComparison() {
		return fmt.Errorf("comparisons cannot be chained, as in %.80s: join them with &, as in %.160s", n, unchained(n))
	}
	for _, arg := range n.args {
		if err := checkComparisons(arg); err != nil {
			return err
		}
	}
	return nil
}

// unchained writes the chain a < x < b as a < x & x < b.
func unchained(chain *node) string {
	var comparisons []string
	for n := chain; n.isComparison(); n = n.args[0] {
		left := n.args[0]
		if left.isComparison() {
			left = left.args[1]
		}
		comparisons = append(comparisons, fmt.Sprintf("%s %s %s", left, n.text, n.args[1]))
	}
	slices.Reverse(comparisons)
	return strings.Join(comparisons, " & ")
}
