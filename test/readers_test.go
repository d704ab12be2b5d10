//go:build unix && integration

package test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

// debianPython is the one that Debian's python3-xarray is installed for.
const debianPython = "/usr/bin/python3"

// needs runs a command that succeeds only where something is installed, and reports a lack of it otherwise.
func (l *lab) needs(what, command string, more ...string) {
	p := l.start("env "+command, more...)
	<-p.exited
	if !p.cmd.ProcessState.Success() {
		Lack(l, what)
	}
}

// exportAll runs a fit, and exports it in every format under the names that the scripts in testdata read.
func (l *lab) exportAll(fit string) shown.Cell {
	cell := l.report(fit).Cells[0]
	l.run("coordinator export -o draws.csv")
	l.run("coordinator export --format stan-csv -o stan")
	l.run("coordinator export --format zarr -o draws.zarr")
	return cell
}

// trial returns a fit with thinning, and with punctuation in the names of its parameters.
func trial() string {
	return "fit --thin 2 --family logistic --formula recovered~arm*log(dose)+scale(age) --data " +
		filepath.Join(Root(), "examples/synthetic-trial.csv")
}

func TestRReadsOurFilesAndWeReadItsOwn(t *testing.T) {
	l := newLab(t)
	l.needs("R with rstan, posterior and jsonlite", "Rscript -e", "library(rstan); library(posterior); library(jsonlite)")
	cell := l.exportAll(trial())
	got := parse[struct {
		CSV, Stan []float64
		Shape     []int
		Rstan     []shown.Parameter
	}](t, l.run("Rscript", filepath.Join(Root(), "test/testdata/readers.R")))
	if !slices.Equal(got.Shape, []int{2000, 4, 2000, 4, 0}) || len(got.Stan) != len(cell.Parameters) {
		t.Fatalf("R sees %v and %d parameters", got.Shape, len(got.Stan))
	}
	for j, p := range cell.Parameters {
		Near(t, "posterior's mean of "+p.Name, p.Mean, got.CSV[j], 1e-11)
		Near(t, "rstan's mean of "+p.Name, p.Mean, got.Stan[j], 1e-11)
	}

	ours := parse[diagnose.Report](t, l.run("coordinator diagnose --json rstan_1.csv rstan_2.csv rstan_3.csv")).Parameters
	if len(ours) != 6 || len(got.Rstan) != 6 {
		t.Fatalf("we see %d parameters and posterior %d", len(ours), len(got.Rstan))
	}
	figures := func(p shown.Parameter) []shown.Number {
		return []shown.Number{p.Mean, p.SD, p.Rhat, p.ESSBulk, p.ESSTail, p.ESSMean, p.MCSEMean, p.MCSESD}
	}
	for _, want := range got.Rstan {
		j := slices.IndexFunc(ours, func(p shown.Parameter) bool { return p.Name == want.Name })
		for k, figure := range figures(ours[j]) {
			Near(t, "a figure of "+want.Name+" over posterior's", figure/figures(want)[k], 1, 1e-8)
		}
	}
}

func TestPythonReadsOurFiles(t *testing.T) {
	l := newLab(t)
	l.needs("Python with xarray, zarr and pandas", debianPython+" -c", "import xarray, zarr, pandas")
	for _, fit := range []string{trial(), "fit --step-size 0.3 --stan " + CompileC(t, stanSource) + l.stanData("positive")} {
		cell := l.exportAll(fit)
		got := parse[struct {
			Zarr, Pandas           map[string]float64
			Acceptance             float64
			Gradients, Divergences int
		}](t, l.run(debianPython, filepath.Join(Root(), "test/testdata/readers.py")))
		for _, p := range cell.Parameters {
			Near(t, "xarray's mean of "+p.Name, p.Mean, got.Zarr[p.Name], 1e-11)
			Near(t, "pandas' mean of "+p.Name, p.Mean, got.Pandas[p.Name], 1e-11)
		}
		Near(t, "acceptance", cell.Acceptance, got.Acceptance, 0.02)
		if got.Gradients != cell.Gradients || got.Divergences != cell.Divergences {
			t.Errorf("xarray counts %d gradients and %d divergences", got.Gradients, got.Divergences)
		}
	}
}

// Debian has no cmdstanpy, so .ci/run takes it from PyPI and puts it on the PYTHONPATH.
func TestCmdstanpyReadsOurFiles(t *testing.T) {
	l := newLab(t)
	l.needs("cmdstanpy", debianPython+" -c", "import cmdstanpy")
	stanFit := "fit --stan " + CompileC(t, stanSource)
	const untuned = "fit --target student --dim 3 --warmup 0 --gamma 1 --steps 3 --step-size 0.5"
	divergent := stanFit + " --metric diag --step-size 0.3" + l.stanData("positive")
	structured := stanFit + l.stanData("structured")
	for fit, variables := range map[string]map[string]string{
		trial():    {"log_dose": "float64 (8000,)"},
		untuned:    {"x": "float64 (8000, 3)"},
		divergent:  {"b": "float64 (8000, 2, 1)"},
		structured: {"z": "complex128 (8000,)", "v": "complex128 (8000, 2)", "t": "object (8000, 2)"},
	} {
		cell := l.exportAll(fit)
		got := parse[struct {
			Means       []float64
			Divergences int
			Variables   map[string]string
		}](t, l.run(debianPython, filepath.Join(Root(), "test/testdata/cmdstanpy_reader.py")))
		if len(got.Means) != len(cell.Parameters) || got.Divergences != cell.Divergences {
			t.Fatalf("cmdstanpy sees %d parameters and %d divergences in: %s", len(got.Means), got.Divergences, fit)
		}
		for j, p := range cell.Parameters {
			Near(t, "cmdstanpy's mean of "+p.Name, p.Mean, got.Means[j], 1e-11)
		}
		for name, want := range variables {
			Says(t, got.Variables[name], want)
		}
	}
}

// With lm, the slope of lwt is 4.2. The prior on the intercept triples it.
func TestThePriorWarningOnBirthWeights(t *testing.T) {
	l := newLab(t)
	l.needs("R with MASS", "Rscript -e", "write.csv(MASS::birthwt, 'birthwt.csv'); write.table(MASS::birthwt, 'birthwt.txt')")
	const fit = "fit --family linear --formula bwt~lwt+smoke --data "
	narrow := l.report(fit + "birthwt.csv --prior normal(0,250)")
	Says(t, strings.Join(narrow.Warnings, " "), "the prior and the data disagree about (Intercept), lwt")
	Says(t, narrow.Verdict, "about the sampling alone")
	weak := l.report(fit + "birthwt.txt")
	Near(t, "lwt under the default prior", weak.Cells[0].Parameters[1].Mean, 4.237, 0.1)
	if len(weak.Warnings) > 0 {
		t.Errorf("the default prior gives %q", weak.Warnings)
	}
}
