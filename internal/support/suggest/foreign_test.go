package suggest

import (
	"path"
	"strings"
	"testing"
)

func TestOtherToolsWords(t *testing.T) {
	for _, c := range []struct{ kind, word, known, want string }{
		{kind: Flag, word: "--iter", known: "--user --draws", want: `did you mean "--draws"? It counts`},
		{kind: Flag, word: "--cores", known: "--creds --slots", want: `did you mean "--slots"?`},
		{kind: Flag, word: "--cores", known: "--creds"},
		{kind: Key, word: "target_accept", known: "target acceptance", want: `did you mean "acceptance"?`},
		{kind: Key, word: "na.strings", known: "na", want: `did you mean "na"?`},
		{kind: Family, word: "Negative Binomial", known: "binomial negbinomial", want: `did you mean "negbinomial"?`},
		{kind: Family, word: "nbinomial", known: "binomial negbinomial", want: `did you mean "negbinomial"?`},
		{kind: Family, word: "beta_binomial", known: "binomial logistic", want: "it is not built in"},
		{kind: Family, word: "bernoulli_logit", known: "binomial logistic", want: `did you mean "logistic"?`},
		{kind: Family, word: "logistc", known: "logistic", want: `did you mean "logistic"?`},
		{kind: Metric, word: "diag_e", known: "diag dense", want: `did you mean "diag"?`},
		{kind: "column", word: "iter", known: "draws"},
	} {
		got := Advice(c.kind, c.word, strings.Fields(c.known))
		if !strings.HasPrefix(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s %s: got %q, want %q", c.kind, c.word, got, c.want)
		}
	}
}

func TestEveryPatternIsWellFormed(t *testing.T) {
	for _, all := range translations {
		for _, one := range all {
			for pattern := range strings.FieldsSeq(one.theirs) {
				if _, err := path.Match(pattern, ""); err != nil || strings.ContainsAny(pattern, "-_.") {
					t.Errorf("%q can match nothing", pattern)
				}
			}
		}
	}
}
