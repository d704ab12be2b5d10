package plan_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"golang.org/x/text/encoding/unicode"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// options parses a command line, and applies a grid file if there is one.
func options(file, flags string) (o plan.Options, err error) {
	command, err := kong.Must(&o, plan.HelpVariables()).Parse(strings.Fields(flags))
	if err == nil && file != "" {
		err = plan.ApplyFile(strings.NewReader(file), "grids", command, &o)
	}
	return o, err
}

// cells lists a sweep's cells, each as its sampler, γ, L, h, metric and thinning.
func cells(t *testing.T, file, flags string) (string, error) {
	o, err := options(file, "--target gaussian "+flags)
	if err != nil {
		return "", err
	}
	p, err := plan.Prepare(t.Context(), plan.Sweep, o, plan.Inputs{})
	if err != nil {
		return "", err
	}
	var all []string
	for _, c := range p.Plan.Cells {
		all = append(all, fmt.Sprint(c.Method, " ", c.Gamma, " ", c.Steps, " ", c.StepSize, " ", c.Metric, " ", c.Thin))
	}
	return strings.Join(all, "; "), nil
}

func TestGrids(t *testing.T) {
	const listed = "step-size: 0.2\nthin: 2\ncells:\n- {sampler: mala, thin: 36}\n- {gamma: 1, steps: [2, 3]}\n"
	for _, c := range []struct{ file, flags, want string }{
		{
			flags: "--sampler MALT,hmc,mala --gamma 1,2 --steps 3 --step-size 0.5",
			want:  "malt 1 3 0.5 identity 1; malt 2 3 0.5 identity 1; hmc 0 3 0.5 identity 1; mala 0 1 0.5 identity 1",
		},
		{
			flags: "--sampler hmc --time 0.6 --step-size 0.1:0.3:0.1",
			want:  "hmc 0 6 0.1 identity 1; hmc 0 3 0.2 identity 1; hmc 0 2 0.3 identity 1",
		},
		{
			flags: "--sampler rhmc --steps 2:4 --steps auto*2",
			want:  "rhmc 0 2 auto auto 1; rhmc 0 3 auto auto 1; rhmc 0 4 auto auto 1; rhmc 0 auto*2 auto auto 1",
		},
		{
			flags: "--gamma 0,-0 --steps 1 --step-size 1",
			want:  "malt 0 1 1 identity 1",
		},
		{
			file:  "{gamma: [1, 2], steps: 2:6:4, step-size: 0.2}",
			flags: "--gamma 7",
			want:  "malt 7 2 0.2 identity 1; malt 7 6 0.2 identity 1",
		},
		{
			file:  "{gamma: 1, steps: 9, step-size: 0.2, formula: y ~ x}",
			flags: "--time 1",
			want:  "malt 1 5 0.2 identity 1",
		},
		{
			file: listed,
			want: "mala 0 1 0.2 identity 36; malt 1 2 0.2 identity 2; malt 1 3 0.2 identity 2",
		},
		{
			file:  listed,
			flags: "--thin 5 --steps 4",
			want:  "mala 0 1 0.2 identity 5; malt 1 4 0.2 identity 5",
		},
	} {
		if got := Must(cells(t, c.file, c.flags))(t); got != c.want {
			t.Errorf("%q with %q gives\n%s, want\n%s", c.file, c.flags, got, c.want)
		}
	}
}

func TestFormsOfAGridFileAgree(t *testing.T) {
	const clean = "data: größe.csv\nsampler: [malt, hmc]\nstep-size: 0.2\nuntil-ess: 500\nrace: true\ncells:\n  - steps: 3\n"
	want := Must(options(clean, ""))(t)
	if want.Model.Data != filepath.Join("grids", "größe.csv") || *want.UntilESS != 500 || !want.Race || len(want.Sampler) != 2 {
		t.Fatalf("the clean file gives %+v", want)
	}
	sent := want
	sent.Model.Data = "größe.csv"
	otherCase := strings.NewReplacer("step-size", "Step_Size", "true", "Yes", "cells", "CELLS", "[malt, hmc]", "malt,hmc")
	for name, file := range map[string]string{
		"a BOM and CRLF": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"bare CR":        strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16":         Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean))(t),
		"Windows-1252":   strings.ReplaceAll(clean, "öß", "\xf6\xdf"),
		"other case":     otherCase.Replace(clean),
		"a client's":     string(Must(sent.Spec())(t)),
	} {
		if got, err := options(file, ""); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v, %v", name, got, err)
		}
	}
}

func TestFaultsInAGridFileAreNamed(t *testing.T) {
	for file, says := range map[string]string{
		"gamma: 1\ndraws: many":          "line 2: --draws",
		"gamma: 1\nGamma: 2":             "line 2: gamma is given twice",
		"gamma:":                         "gamma needs a plain value",
		"draws: [1, 2]":                  "draws needs a plain value",
		"gamma: [1":                      "yaml:",
		"cells:\n\t- {}":                 "not tabs",
		"just words":                     "name: value",
		"# nothing":                      "empty",
		"gamma: 1\n---\ngamma: 2":        "second document",
		"gamma: 1\n---\ndraws: [1":       "yaml:",
		"cells: 3":                       "must be a list",
		"cells:\n- {draws: 5}":           `line 2: unknown key "draws"`,
		"cells:\n- {}\n- {steps: 0}":     "entry 2 of cells: steps must",
		"steps: 9:1":                     "is not a range",
		"steps: 1:1e18":                  "limit of 10000 cells",
		"{steps: 1, time: 1}":            "not both",
		"{chains: 10, groups: 4}":        "must divide",
		"groups: school":                 "line 1: --groups: \"school\" is not a whole number. Group-level terms go in the formula",
		"groups: 1e30":                   "too large",
		"warmup: 1e30":                   "too large",
		"{chains: 50000, gamma: 1:3}":    "limit of 100000 chains",
		"max-draws: 5":                   "--until-ess",
		"units: papr":                    `did you mean "paper"`,
		strings.Repeat("# pad\n", 1<<18): "limit of 1 MiB",
	} {
		_, err := cells(t, file, "")
		Fails(t, err, says)
	}
}
