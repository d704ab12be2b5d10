package formula_test

import (
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTrialsInEverySpelling(t *testing.T) {
	for response, failures := range map[string]string{
		"cbind(y, n - y)":             "n - y",
		"cbind(yes = y, no = -y + n)": "-y + n",
		"y | trials(n)":               "n - y",
		"p(y, n)":                     "n - y",
		"prop(y, n)":                  "n - y",
		"proportion(y + 0, n)":        "n - (y + 0)",
	} {
		d := Must(design(response+" ~ .", "y,n,x\n1,5,1\n2,NA,2\n3,4,3\n"))(t)
		right := slices.Equal(d.Response.Values, []float64{1, 3}) && slices.Equal(d.Failures.Values, []float64{4, 1})
		if !right || d.Failures.Name != failures || !slices.Equal(d.Names, []string{"(Intercept)", "x"}) {
			t.Errorf("%s gives %+v and %+v, on %q", response, d.Response, d.Failures, d.Names)
		}
	}
}

func TestOnlyNumbersAndTheUserGiveAnOrder(t *testing.T) {
	for response, want := range map[string]struct{ order, present []string }{
		"ordered(g, levels = c('lo', 'mid', 'hi'))":  {[]string{"lo", "mid", "hi"}, []string{"lo", "hi"}},
		"ordered(factor(g, levels = c('lo', 'hi')))": {[]string{"lo", "hi"}, []string{"lo", "hi"}},
		"factor(y, levels = 10:8)":                   {[]string{"10", "9", "8"}, []string{"10", "9"}},
		"ordered(y)":                                 {[]string{"9", "10"}, []string{"9", "10"}},
		"factor(y, labels = c('b', 'a'))":            {[]string{"b", "a"}, []string{"b", "a"}},
		"ordered(g)":                                 {nil, []string{"hi", "lo"}},
		"ordered(factor(g))":                         {nil, []string{"hi", "lo"}},
		"relevel(g, 'lo')":                           {nil, []string{"lo", "hi"}},
		"g":                                          {nil, []string{"hi", "lo"}},
		"y":                                          {},
	} {
		d := Must(design(response+" ~ 1", "y,g\n10,hi\n9,lo\n"))(t)
		if !slices.Equal(d.ResponseOrder, want.order) || !slices.Equal(d.Response.Levels, want.present) || d.Failures != nil || d.Weights != nil {
			t.Errorf("%s has the order %q and the levels %q", response, d.ResponseOrder, d.Response.Levels)
		}
	}
}
