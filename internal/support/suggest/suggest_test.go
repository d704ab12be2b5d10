package suggest_test

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

func TestNearest(t *testing.T) {
	overlong := strings.Repeat("a", 201)
	for _, c := range []struct{ why, typed, known, want string }{
		{why: "swapped letters", typed: "mlat", known: "hmc malt", want: "malt"},
		{why: "another case", typed: "AGE", known: "wage Age", want: "Age"},
		{why: "the closest wins", typed: "chain", known: "chairs chains brains", want: "chains"},
		{why: "the first wins a tie", typed: "x3", known: "x1 x2", want: "x1"},
		{why: "three edits in a short name", typed: "abcxyz", known: "abcdef", want: ""},
		{why: "three edits in a long name", typed: "abcdefxyz", known: "abcdefghi", want: "abcdefghi"},
		{why: "two edits in a short name", typed: "iter", known: "user", want: ""},
		{why: "a prefix makes another word", typed: "negbinomial", known: "binomial", want: ""},
		{why: "nothing in common", typed: "ab", known: "x xy", want: ""},
		{why: "no known names", typed: "a", known: "", want: ""},
		{why: "an overlong name", typed: overlong, known: overlong[1:], want: ""},
		{why: "an overlong candidate", typed: overlong[1:], known: overlong, want: ""},
	} {
		if got := suggest.Nearest(c.typed, strings.Fields(c.known)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.why, got, c.want)
		}
	}
}

func TestUnknown(t *testing.T) {
	const twelve = `"a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"`
	for known, want := range map[string]string{
		"age weight":                `unknown column "wieght": did you mean "weight"?`,
		"age sex":                   `unknown column "wieght": choose from "age", "sex"`,
		"a b c d e f g h i j k l":   `unknown column "wieght": choose from ` + twelve,
		"a b c d e f g h i j k l m": `unknown column "wieght": choose from ` + twelve + ", …",
	} {
		if got := suggest.Unknown("column", "wieght", strings.Fields(known)).Error(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestUnknownShortensLongNames(t *testing.T) {
	got := suggest.Unknown("column", strings.Repeat("a", 1000), []string{strings.Repeat("b", 1000)}).Error()
	want := `unknown column "` + strings.Repeat("a", 80) + `": choose from "` + strings.Repeat("b", 40) + `"`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
