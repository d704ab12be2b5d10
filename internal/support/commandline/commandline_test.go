package commandline_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/support/commandline"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestWholeNumbersAreReadExactly(t *testing.T) {
	for text, want := range map[string]string{
		"1e+05": "100000", "1e5": "100000", "1.5E3": "1500", "10_000": "10000", "2000.0": "2000", "2000.": "2000",
		"2000L": "2000", "2000.000": "2000", "-3": "-3", "010": "10", "0x10": "16",
		"1.8446744073709551615e19": "18446744073709551615",
	} {
		if got := Must(commandline.ParseWhole(text + " "))(t); got.String() != want {
			t.Errorf("%s is read as %s", text, got)
		}
	}
}

func TestOtherNumbersAreRefused(t *testing.T) {
	for _, text := range []string{"", "2.5", "1e-1", "1,000", "1__0", "_1", "1/1", "Inf", "NaN", "1e999999999", "0xg"} {
		_, err := commandline.ParseWhole(text)
		Fails(t, err, "not a whole number")
	}
	_, err := commandline.ParseWhole("10.000")
	Fails(t, err, "ambiguous")
}

type program struct {
	Fit struct {
		Draws         *int
		Seed          uint64
		Workers       int
		User, Creds   string
		Steps, Stereo string
	} `cmd:""`
}

func parse(line string) (p program, err error) {
	_, err = kong.Must(&p, commandline.WholeNumbers()).Parse(strings.Fields(line))
	return p, commandline.Explain(err)
}

func TestFlagsTakeWholeNumbers(t *testing.T) {
	p := Must(parse("fit --draws 1e+05 --seed 1e19 --workers=2.0"))(t)
	Says(t, fmt.Sprint(*p.Fit.Draws, p.Fit.Seed, p.Fit.Workers), "100000 10000000000000000000 2")
}

func TestMistakesAreExplained(t *testing.T) {
	for line, want := range map[string]string{
		"fit --draws 1e19": `--draws: "1e19" is too large`,
		"fit --seed=-1":    `--seed: "-1" is below 0`,
		"fit --cores 2":    `unknown flag --cores: did you mean "--workers"?`,
		"fit --drwas=2":    `unknown flag --drwas: did you mean "--draws"?`,
		"fit --ste 2":      `unknown flag --ste: did you mean "--steps" or "--stereo"?`,
		"fit --uber 2":     `unknown flag --uber: did you mean "--user"?`,
		"fit --over 2":     "unknown flag --over",
		"fit -draws 2":     "unknown flag -d: a flag's name follows two dashes",
		"sample":           `unexpected argument sample: did you mean "fit"?`,
		"fit sample":       "unexpected argument sample",
	} {
		if _, err := parse(line); fmt.Sprint(err) != want {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}
