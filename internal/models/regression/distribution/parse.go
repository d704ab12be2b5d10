package distribution

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// A distribution's arguments must lie within these, so that their squares and reciprocals are finite.
const smallestArgument, largestArgument = 1e-100, 1e100

// Parse reads a distribution as Stan writes it, in any letter case.
func Parse(text string) (Distribution, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	name, args := parseCall(compact)
	positive := func(k int) bool { return args[k] > smallestArgument }
	switch {
	case compact == "flat":
		return Distribution{}, nil
	case compact == "std_normal" || compact == "std_normal()":
		return Normal(0, 1), nil
	case name == "normal" && len(args) == 2 && positive(1):
		return Normal(args[0], args[1]), nil
	case name == "student_t" && len(args) == 3 && positive(0) && positive(2):
		return Student(args[0], args[1], args[2]), nil
	case name == "cauchy" && len(args) == 2 && positive(1):
		return Student(1, args[0], args[1]), nil
	case name == "exponential" && len(args) == 1 && positive(0):
		return Exponential(args[0]), nil
	case name == "gamma" && len(args) == 2 && positive(0) && positive(1):
		return Gamma(args[0], args[1]), nil
	case (name == "lkj" || name == "lkj_corr" || name == "lkj_corr_cholesky") && len(args) == 1 && positive(0):
		return LKJ(args[0]), nil
	}
	return Distribution{}, errors.New("write default, flat, normal(mean,sd), student_t(df,location,scale), cauchy(location,scale), " +
		"exponential(rate), gamma(shape,rate) or lkj(shape), with all but a mean or a location above 0")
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
