package formula_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestBadCallsAreNamed(t *testing.T) {
	for source, says := range map[string]string{
		"y ~ factor(f, levels = c('low', 'mid', 'high'))": `row 2 (line 3): f has a value that is not among the levels of factor(): unknown level "Mid"`,
		"y ~ factor(f, levels = c(low, high))":            `low is a name, where a constant should be`,
		"y ~ factor(f, levels = c('a', 'a'))":             `"a" is given twice`,
		"y ~ factor(f, levels = 1:3, labels = 1:2)":       "2 labels for 3 levels",
		"y ~ factor(f, labels = 1:2)":                     "2 labels for 3 levels",
		"y ~ factor(n, levels = 1:1e9)":                   "limit of 1000",
		"y ~ factor(n, levels = c(1:999, 1:999))":         "limit of 1000",
		"y ~ factor(f, lvels = 1)":                        `did you mean "levels"`,
		"y ~ factor(f, x = g, x = f)":                     "given x twice",
		"y ~ factor(f, ordered = 'yes')":                  "TRUE or FALSE",
		"y ~ relevel(f)":                                  "lacks the argument ref",
		"y ~ relevel(f, 'Low')":                           `did you mean "low"`,
		"y ~ relevel(factor(n), 10)":                      `write ref = "10"`,
		"y ~ relevel(ordered(f), 'low')":                  "has no baseline",
		"y ~ poly(a, 1e9)":                                "limit of 25",
		"y ~ poly(a, 1.5)":                                "whole number",
		"y ~ poly(a, b)":                                  "b is a name",
		"y ~ poly(n, 4)":                                  "needs 5 distinct values, and n has 4",
		"y ~ poly(f, 2)":                                  "f holds text",
		"y ~ poly(a * 1e200, 2)":                          "rescale",
		"y ~ log(poly(a, 2))":                             "several columns",
		"poly(y, 2) ~ a":                                  "can only be a predictor",
		"y ~ ns(a, 101)":                                  "limit of 100",
		"y ~ ns(n, 9)":                                    "lower df",
		"y ~ ns(a, knots = 9)":                            "knot at 9 is not between",
		"y ~ ns(a, knots = c(2, 2, 2, 2))":                "4 knots are at 2",
		"y ~ ns(a, knots = quantile(a))":                  "quantile() is not supported",
		"y ~ ns(a, Boundary.knots = 1)":                   "two different numbers",
		"y ~ ns(a, 2, Boundary.knots = 8:9)":              "no value lies between",
		"y ~ ns(a * 0, 2)":                                "never varies",
		"y ~ (a)^2":                                       "write I((a)^2)",
		"y ~ (a + 1)^2":                                   "write I((a + 1)^2)",
		"y ~ (a + b)^0.5":                                 "whole number",
		"y ~ f %in% c('low')":                             `write I(f %in% c("low"))`,
		"y ~ I(f %in% c('Low'))":                          `did you mean "low"`,
		"y ~ I(f %in% g)":                                 "g is a name",
		"y ~ c(1, 2)":                                     "lists constants",
		"y ~ cbind(a, b)":                                 "the whole response",
		"y | trials(n) + 1 ~ a":                           "y | trials(n)",
		"cbind(y) ~ a":                                    "lacks the argument failures",
		"cbind(y, f) ~ a":                                 "f holds text",
		"y | weights(n) ~ a":                              "--weights",
		"y ~ bs(a, 3)":                                    "write ns(",
		"y ~ mgcv::s(a)":                                  "write ns(",
	} {
		_, err := design(source, synthetic(t))
		Fails(t, err, says)
	}
}

func TestLargePowersAndOrdersAreRefused(t *testing.T) {
	var names []string
	data := "y,x\n"
	for i := range 100 {
		names = append(names, fmt.Sprint("x", i))
		data += fmt.Sprintf("1,%d\n", i)
	}
	_, err := design("y ~ ("+strings.Join(names, " + ")+")^50", data)
	Fails(t, err, "limit of 2000")
	_, err = design("y ~ ordered(x)", data)
	Fails(t, err, "100 levels", "limit of 95")
}

func TestLevelsMayBeSpeltAsInTheFile(t *testing.T) {
	const source = `y ~ factor(code, c("02", "01")) + factor(sex, c("T", "F")) + factor(dose, c(100000, "x"))`
	d := Must(design(source, "y,code,sex,dose\n1,01,F,x\n2,02,T,100000\n"))(t)
	if got := slices.Concat(d.Columns[1:]...); !slices.Equal(got, []float64{1, 0, 1, 0, 1, 0}) {
		t.Errorf("%q are %v", d.Names, got)
	}
}

func TestColumnsMayHaveTheNamesOfConstantsAndFunctions(t *testing.T) {
	d := Must(design("p | c ~ T + log(F) + TRUE + T %in% L", "p,c,T,F,TRUE,L\n1,0,1,2,3,4\n"))(t)
	Says(t, fmt.Sprint(d.Names), "[(Intercept) T log(F) `TRUE` T:L]")
}

func TestBaselinesAreNamed(t *testing.T) {
	for source, want := range map[string][]string{
		"y ~ f * relevel(g, 'V') + flag": {`Baselines: f = "high", relevel(g, "V") = "V".`},
		"y ~ 0 + f + g":                  {`Baselines: g = "rare".`},
		"factor(f) ~ ordered(n)":         nil,
		"y ~ 0 + f:g":                    nil,
	} {
		if got := Must(design(source, synthetic(t)))(t).Notes; !slices.Equal(got, want) {
			t.Errorf("%s: %q", source, got)
		}
	}
}

func TestAnAlphabeticalOrderIsPointedOut(t *testing.T) {
	Says(t, fmt.Sprint(Must(design("y ~ ordered(f)", synthetic(t)))(t).Warnings), `alphabet's: "high", "low"`)
}
