package glm

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A Prior is the user's choice of prior. The zero Prior is the default one, scaled to the data.
type Prior struct {
	flat bool
	// These are the law of every coefficient, if one is given. df is 0 for a normal.
	df, location, scale float64
}

func (p Prior) isDefault() bool { return p == Prior{} }

// A law's arguments must lie within these, so that their squares and reciprocals are finite.
const smallestArgument, largestArgument = 1e-100, 1e100

// ParsePrior reads "default", "flat", "normal(m,s)" or "student_t(ν,m,s)".
func ParsePrior(text string) (Prior, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	name, args := parseCall(compact)
	switch {
	case compact == "" || compact == "default":
		return Prior{}, nil
	case compact == "flat":
		return Prior{flat: true}, nil
	case name == "normal" && len(args) == 2 && args[1] > smallestArgument:
		return Prior{location: args[0], scale: args[1]}, nil
	case name == "student_t" && len(args) == 3 && args[0] > smallestArgument && args[2] > smallestArgument:
		return Prior{df: args[0], location: args[1], scale: args[2]}, nil
	case name == "cauchy" && len(args) == 2:
		return Prior{}, fmt.Errorf("prior %.80q: write student_t(1,%g,%g), which is the same law", text, args[0], args[1])
	case name == "std_normal":
		return Prior{}, fmt.Errorf("prior %.80q: write normal(0,1)", text)
	}
	return Prior{}, fmt.Errorf("prior %.80q: write default, flat, normal(mean,sd) or student_t(df,location,scale), with df, sd and scale above 0", text)
}

// parseCall reads name(1,2,…). It returns no arguments if the text has any other form.
func parseCall(text string) (name string, args []float64) {
	name, rest, _ := strings.Cut(text, "(")
	inside, closed := strings.CutSuffix(rest, ")")
	if !closed {
		return name, nil
	}
	for field := range strings.SplitSeq(inside, ",") {
		v, err := strconv.ParseFloat(field, 64)
		if inRange := math.Abs(v) < largestArgument; err != nil || !inRange {
			return name, nil
		}
		args = append(args, v)
	}
	return name, args
}
