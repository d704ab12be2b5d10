package wire

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// An ExceptionPhase says what a chain was doing when its model threw.
type ExceptionPhase string

// The phases.
const (
	InWarmup              ExceptionPhase = "warm-up"   // which includes the search for a start; a sound model may throw here
	InSampling            ExceptionPhase = "sampling"  // each one ends a trajectory, and counts as a divergence
	InGeneratedQuantities ExceptionPhase = "generated" // each one leaves NaN in a draw
)

const (
	// kindsPerPhase is as many as a person will read. Each phase has its own, so that warm-up cannot crowd out the others.
	kindsPerPhase = 4
	// exceptionLength, in characters, holds Stan's longest usual message with its place in the source.
	exceptionLength = 500
	// kindLength is well below that, as long messages whose numbers differ in length are cut at different words.
	kindLength = exceptionLength / 2
)

// An Exception counts the exceptions of one kind that a model threw in one phase.
type Exception struct {
	// Message is the message of the first such exception.
	Message string         `json:"message"`
	Count   int            `json:"count"`
	Phase   ExceptionPhase `json:"phase"`
}

// printedNumber matches a number as C++ prints it, and not the digits in a name such as x2.
var printedNumber = regexp.MustCompile(`[-+]?\b(\d+(\.\d+)?(e[-+]?\d+)?|inf|nan)\b`)

// ExceptionKind returns text that messages share if they differ only in their numbers.
func ExceptionKind(message string) string {
	return fmt.Sprintf("%.*s", kindLength, printedNumber.ReplaceAllString(message, "#"))
}

// MergeExceptions returns a new list with the counts of both, added up by phase and kind. It keeps the first few kinds
// of each phase in order of appearance, each as one short line of printable text, and drops entries that make no sense.
func MergeExceptions(earlier, later []Exception) (merged []Exception) {
	// positionsByPhase has the position in merged of each kind.
	positionsByPhase := map[ExceptionPhase]map[string]int{InWarmup: {}, InSampling: {}, InGeneratedQuantities: {}}
	for _, e := range slices.Concat(earlier, later) {
		positions, isPhase := positionsByPhase[e.Phase]
		if !isPhase || e.Count < 1 {
			continue
		}
		e.Message = shortLine(e.Message)
		kind := ExceptionKind(e.Message)
		at, known := positions[kind]
		switch {
		case known:
			merged[at].Count += min(e.Count, math.MaxInt-merged[at].Count)
		case len(positions) < kindsPerPhase:
			positions[kind] = len(merged)
			merged = append(merged, e)
		}
	}
	return merged
}

func shortLine(message string) string {
	words := strings.FieldsFunc(message, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	return strings.TrimSpace(fmt.Sprintf("%.*s", exceptionLength, strings.Join(words, " ")))
}
