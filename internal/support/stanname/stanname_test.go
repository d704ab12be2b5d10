package stanname

import "testing"

func TestDottedIndicesGoInBrackets(t *testing.T) {
	for dotted, want := range map[string]string{
		"mu":       "mu",
		"x2":       "x2",
		"theta.10": "theta[10]",
		"b.2.3":    "b[2,3]",
		"z.1.real": "z[1].real",
		"t.1:1":    "t[1]:1",
	} {
		if got := FromDotted(dotted); got != want {
			t.Errorf("%s became %s, want %s", dotted, got, want)
		}
	}
}
