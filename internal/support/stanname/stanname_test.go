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

func TestAVariableHasNoIndices(t *testing.T) {
	for name, want := range map[string]string{"mu": "mu", "b[2,3]": "b", "r_g[a[1],Intercept]": "r_g"} {
		if got := Variable(name); got != want {
			t.Errorf("%s is of the variable %s, want %s", name, got, want)
		}
	}
}
