package program_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func parse(t *testing.T, source string) *program.Program {
	t.Helper()
	return Must(program.Parse(program.Named("m.stan", source)))(t)
}

// code returns a program's text with single spaces.
func code(p *program.Program) string { return strings.Join(strings.Fields(p.Text), " ") }

func TestOldArraysAreRewrittenAndNothingElse(t *testing.T) {
	for old, want := range map[string]string{
		"int y[N];":                                "array[N] int y;",
		"int<lower=0, upper=n[1]> y[N, k[2]];":     "array[N, k[2]] int<lower=0, upper=n[1]> y;",
		"vector<lower=(a > b)>[K] v[J] = w;":       "array[J] vector<lower=(a > b)>[K] v = w;",
		"cholesky_factor_corr[K] L[2];":            "array[2] cholesky_factor_corr[K] L;",
		"real[,] f(int[]x, data vector[] v);":      "array[,] real f(array[] int x, data array[] vector v);",
		"real x[size({1, 2})]; # real y[2];":       "array[size({1, 2})] real x;",
		"array[N] int y; vector[N] v; y[1] = v[2]": "",
		"array[] real f(array[,] int x) { }":       "",
		"vector f(vector x, matrix[2, 2] m);":      "",
		`print("int y[N];");`:                      "",
		"real a[2], b;":                            "",
		"real a = b[1], c = d[2];":                 "",
	} {
		p := parse(t, old)
		if p.HadOldArrays != (want != "") {
			t.Errorf("%s: it says %t of old arrays", old, p.HadOldArrays)
		}
		if want == "" {
			want = old
		}
		if code(p) != want {
			t.Errorf("%s became %s", old, code(p))
		}
	}
}

const example = `functions { real f(real x) { real inner = x; return inner; } }
data {
  int N, K; /* real hidden; */
  real y[N,
         K];
  array[N] vector<lower=0>[K] v;
}
parameters { real<lower=0> s; tuple(real, array[2] real) t; }
transformed parameters {
  array[2] real a = {s, s}, b = a;
  for (i in 1:2) { real local = 1; }
  real c;
}
model {
  real own = 1;
  s ~ normal(0, 1);
  target += normal_lupdf(s | 1, 2);
  if (s > 9) reject("too large: ", s);
}`

func TestVariablesHaveTheirBlocksAndLines(t *testing.T) {
	var got []string
	for _, v := range parse(t, example).Variables {
		got = append(got, fmt.Sprint(v.Name, " ", v.Block, " ", v.Place.Line, " ", v.Scalar))
	}
	want := []string{
		"N 1 3 true", "K 1 3 true", "y 1 4 false", "v 1 6 false", "s 3 8 true", "t 3 8 false", "a 4 10 false", "b 4 10 false", "c 4 12 true",
	}
	if !slices.Equal(got, want) {
		t.Errorf("the variables are %q", got)
	}
}

func TestThroughEndsWithTheLastBlockThatTheProgramHas(t *testing.T) {
	p := parse(t, example)
	if text := p.Through(program.TransformedData); !strings.HasSuffix(text, "[K] v;\n}") {
		t.Errorf("the text is %s", text)
	}
}

func TestExceptionsAreTracedToTheLinesThatCanThrowThem(t *testing.T) {
	p := parse(t, example)
	for message, want := range map[string]string{
		"normal_lpdf: Scale parameter is -1":     "[m.stan, line 16 m.stan, line 17]",
		"stanli MIR check: c is -2, but must be": "[m.stan, line 12]",
		"too large: 9.5":                         "[m.stan, line 18]",
		"gamma_lpdf: Shape parameter is 0":       "[]",
	} {
		if got := fmt.Sprint(p.PlacesOf(message)); got != want {
			t.Errorf("%s comes from %s", message, got)
		}
	}
}

func TestFirstFailingFindsTheStatementAndClosesItsBlocks(t *testing.T) {
	place, found := parse(t, example).FirstFailing(func(text string) bool {
		if strings.Count(text, "{") != strings.Count(text, "}") {
			t.Errorf("a block is left open in %s", text)
		}
		return strings.Contains(text, "local")
	})
	if !found || place.Line != 11 {
		t.Errorf("it found %v", place)
	}
}

func TestFirstFailingKeepsAWhileLoopWhole(t *testing.T) {
	const source = "model {\nint i = 0;\nwhile (i < 3) {\nwrong(i);\nif (i) { i += 2; } else i += 1;\n}\ni = 5;\n}"
	place, _ := parse(t, source).FirstFailing(func(text string) bool {
		if strings.Contains(text, "while") && !strings.Contains(text, "i += 1") {
			t.Errorf("the loop is cut in %s", text)
		}
		return strings.Contains(text, "wrong")
	})
	if place.Line != 3 {
		t.Errorf("it found %v", place)
	}
}

func TestACompilersErrorHasTheUsersPlace(t *testing.T) {
	const message = "Semantic error in 'string', line 17, column 6 to column 12:\n   -----------------\n    17: x\n   -----------------\n\nNo such\nthing.\n"
	Fails(t, parse(t, example).CompilerError(message), "m.stan, line 16: semantic error at `normal(0, 1);`: No such thing.")
}

func TestWhatMustNotReachTheCompilerIsRefused(t *testing.T) {
	for source, says := range map[string]string{
		"model {\n#include secret.stan\n}": `m.stan, line 2: a server reads no file that a program names: put the text of "secret.stan"`,
		`model { } #include"secret.stan"`:  "reads no file",
		"#include\n <secret.stan>":         "reads no file",
		"\n/* model { }":                   "line 2: a comment begins with /* and is never closed",
		"model { }\n\x00":                  "line 2: there is a zero byte",
	} {
		_, err := program.Parse(program.Named("m.stan", source))
		Fails(t, err, says)
	}
}

func TestAnyTextKeepsItsLinesAndHasNoDirectiveLeft(t *testing.T) {
	pieces := strings.Split(`int |real|vector|array|tuple|data|model|y|[|]|<|>|(|)|{|}|,|;|=|"|/*|*/|//|#|#include |`+"\n", "|")
	rapid.Check(t, func(t *rapid.T) {
		source := program.Named("m.stan", strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 30).Draw(t, "pieces"), ""))
		p, err := program.Parse(source)
		if err != nil {
			return
		}
		if strings.Count(p.Text, "\n") != strings.Count(source, "\n") {
			t.Fatalf("the lines of %q are not those of the source", p.Text)
		}
		for line := range strings.Lines(p.Text) {
			for i, part := range strings.Split(line, `"`) {
				if inString := i%2 == 1; !inString && strings.Contains(part, "#") {
					t.Fatalf("%q has a # outside a string", line)
				}
			}
		}
	})
}
