package regression_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// The files in testdata are synthetic. Each has a trait of real files by which a fit could go wrong unnoticed.

func prepareContent(t *testing.T, content []byte, k regression.Kind) (*kind.Model, error) {
	if k.Family == "" {
		k.Family = "linear"
	}
	data := kind.File{Name: "data", Reader: bytes.NewReader(content)}
	return k.Prepare(t.Context(), kind.Request{Files: map[string]kind.File{kind.DataFlag: data}})
}

func prepareFile(t *testing.T, name string, k regression.Kind) (*kind.Model, error) {
	return prepareContent(t, Must(os.ReadFile(filepath.Join("testdata", name)))(t), k)
}

// sent returns all that a worker is given of a model, and so all that its draws depend on.
func sent(t *testing.T, m *kind.Model) []byte {
	var packed bytes.Buffer
	i := slices.IndexFunc(m.Blobs, func(b kind.Blob) bool { return b.Name == wire.DataBlob })
	Must(m.Blobs[i].Content.WriteTo(&packed))(t)
	return packed.Bytes()
}

func posteriorOf(t *testing.T, m *kind.Model, parameter string) convergence.Summary {
	const chains, draws = 4, 2000
	newTarget := Must(glm.Unpack(sent(t, m)))(t)
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Seed: 1, Warmup: 1000}, chains, draws))(t)
	return convergence.Summarize(result.Draws[slices.Index(m.Parameters, parameter)])
}

// The estimates and standard errors are those of R's lm. A posterior sd is a little more, as σ is not known.
func TestTheDefaultPriorLeavesTheAnswerToTheData(t *testing.T) {
	for _, c := range []struct {
		file, formula, parameter string
		estimate, standardError  float64
	}{
		{file: "cell-means.csv", formula: "temp ~ 0 + g", parameter: "ga", estimate: 36.815, standardError: 0.0637},
		{file: "cell-means.csv", formula: "temp ~ 0 + g", parameter: "gb", estimate: 37.135, standardError: 0.0637},
		{file: "year.csv", formula: "y2 ~ g * year", parameter: "gb:year", estimate: 0.638, standardError: 0.025},
		{file: "year.csv", formula: "y ~ year + I(year^2)", parameter: "I(year^2)", estimate: 0.0492, standardError: 0.0025},
		{file: "total.csv", formula: "y ~ x", parameter: "x", estimate: 0.437, standardError: 0.0638},
	} {
		got := posteriorOf(t, Must(prepareFile(t, c.file, regression.Kind{Formula: c.formula}))(t), c.parameter)
		Near(t, "the mean of "+c.parameter, got.Mean, c.estimate, 0.1*c.standardError)
		Near(t, "the sd of "+c.parameter, got.SD, 1.04*c.standardError, 0.07*c.standardError)
	}
	sigma := posteriorOf(t, Must(prepareFile(t, "cell-means.csv", regression.Kind{Formula: "temp ~ 0 + g"}))(t), "sigma")
	Near(t, "sigma", sigma.Mean, 0.285, 0.3*sigma.SD)
}

func TestARateRatioIsTheSameInAnyUnitOfExposure(t *testing.T) {
	in := func(exposure string) convergence.Summary {
		k := regression.Kind{Formula: "cases ~ g + offset(log(" + exposure + "))", Family: "poisson"}
		return posteriorOf(t, Must(prepareFile(t, "rare-rate.csv", k))(t), "gb")
	}
	people, millions := in("pop"), in("pop/1e6")
	Near(t, "gb", people.Mean, millions.Mean, 4*math.Hypot(people.MCSEMean, millions.MCSEMean))
}

func TestFilesAreReadAsTheyAreMeant(t *testing.T) {
	for _, c := range []struct {
		file, formula, family string
		na                    regression.Tokens
		rows, parameters      int
		note, warning         string
	}{
		{file: "x-textcode.xlsx", formula: "y ~ g", rows: 24, parameters: 4, note: `"g" as categories`},
		{file: "total.csv", formula: "y ~ x", rows: 24, parameters: 3, warning: `row 25 (line 26) is labelled "Total"`},
		{file: "ids.csv", formula: "y ~ factor(id)", rows: 40, parameters: 5},
		{file: "ids.csv", formula: "y ~ factor(id16)", rows: 40, parameters: 5},
		{file: "ids.csv", formula: "y ~ factor(zip)", rows: 40, parameters: 3, warning: `"01" and "1" are the same number`},
		{file: "ids.csv", formula: "y ~ el", rows: 30, parameters: 4, note: `"Na" in "el"`, warning: "give --na NA"},
		{file: "ids.csv", formula: "y ~ h", rows: 20, parameters: 3, warning: `"null" or "Nan"`},
		{file: "ids.csv", formula: "y ~ el", na: regression.Tokens{"NA"}, rows: 40, parameters: 5},
		{file: "ids.csv", formula: "y ~ h", na: regression.Tokens{"NA"}, rows: 40, parameters: 5},
		{file: "qualtrics-text.csv", formula: `I(Q1=="yes") ~ Q2`, family: "logistic", rows: 24, parameters: 2, note: "Qualtrics"},
		{file: "multi.csv", formula: "y ~ factor(pick)", rows: 24, parameters: 7},
		{file: "time.csv", formula: "y ~ day", rows: 40, parameters: 3, note: "days since 1970-01-01"},
		{file: "time.csv", formula: "y ~ iso", rows: 40, parameters: 3, note: "days since 1970-01-01"},
		{file: "stata.csv", formula: "y ~ x + g", rows: 23, parameters: 4, note: `".a" in "x"`},
		{file: "mm.csv", formula: "y ~ u/x", rows: 40, parameters: 9},
		{file: "mm.csv", formula: "y ~ as.factor(u)", rows: 40, parameters: 5},
	} {
		m := Must(prepareFile(t, c.file, regression.Kind{Formula: c.formula, Family: c.family, NA: c.na}))(t)
		Says(t, m.Title, fmt.Sprint(", ", c.rows, " rows"))
		Says(t, strings.Join(m.Notes, " "), c.note)
		Says(t, strings.Join(m.Warnings, " "), c.warning)
		if len(m.Parameters) != c.parameters || c.warning == "" && len(m.Warnings) > 0 {
			t.Errorf("%s, %s: the parameters are %q, with the warnings %q", c.file, c.formula, m.Parameters, m.Warnings)
		}
	}
}

func TestOneTableInSeveralFormsIsOneModel(t *testing.T) {
	k := regression.Kind{Formula: "y ~ x + g"}
	want := sent(t, Must(prepareFile(t, "dupother.csv", k))(t))
	for _, file := range []string{"qualtrics.csv", "ragged.csv", "space.txt"} {
		if !bytes.Equal(sent(t, Must(prepareFile(t, file, k))(t)), want) {
			t.Errorf("%s gives another model", file)
		}
	}
}

func TestAWorkbookGivesTheModelOfItsCSV(t *testing.T) {
	book := excelize.NewFile()
	defer book.Close()
	csv := "y,flag,x,g\n"
	Check(t, book.SetSheetRow("Sheet1", "A1", &[]string{"y", "flag", "x", "g"}))
	for i := range 30 {
		y, x := float64(i*i%17)/1000, float64(i)/10
		flag, g := i%2 == 0, fmt.Sprint("g", i%3)
		csv += fmt.Sprintf("%v,%v,%v,%v\n", y, flag, x, g)
		Check(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &[]any{y, flag, x, g}))
	}
	k := regression.Kind{Formula: "y ~ 0 + flag + x + g"}
	fromBook := Must(prepareContent(t, Must(book.WriteToBuffer())(t).Bytes(), k))(t)
	Says(t, fmt.Sprint(fromBook.Parameters), "flagFALSE flagTRUE")
	if !bytes.Equal(sent(t, fromBook), sent(t, Must(prepareContent(t, []byte(csv), k))(t))) {
		t.Error("the workbook gives another model")
	}
}

func TestWorkbooksThatCannotBeTrustedAreRefused(t *testing.T) {
	_, err := prepareFile(t, "x-damaged.xlsx", regression.Kind{Formula: "y ~ x"})
	Fails(t, err, "damaged")
	_, err = prepareFile(t, "x-datemix.xlsx", regression.Kind{Formula: "y ~ x + g"})
	Fails(t, err, "cell B5", "is a date")
}

func TestTheReferenceRegressionsGiveNoWarning(t *testing.T) {
	for _, reference := range Posteriors(t) {
		data := Must(os.ReadFile(Shared(t, reference.Data)))(t)
		for _, prior := range []string{reference.Prior, "default"} {
			m := Must(prepareContent(t, data, regression.Kind{Formula: reference.Formula, Family: reference.Family, Prior: regression.Priors{prior}}))(t)
			if len(m.Warnings) > 0 {
				t.Errorf("%s under the %s prior: %q", reference.Formula, prior, m.Warnings)
			}
		}
	}
}

func TestTheExampleTrialGivesNoWarning(t *testing.T) {
	data := Must(os.ReadFile(filepath.Join(Root(), "examples/synthetic-trial.csv")))(t)
	for _, source := range []string{"recovered ~ arm + age + log(dose)", "recovered ~ arm * log(dose) + scale(age)"} {
		if m := Must(prepareContent(t, data, regression.Kind{Formula: source, Family: "logistic"}))(t); len(m.Warnings) > 0 {
			t.Errorf("%s: %q", source, m.Warnings)
		}
	}
}
