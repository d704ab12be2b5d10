//go:build unix && integration

package test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestFormulasGiveRsModelMatrix(t *testing.T) {
	l := newLab(t)
	l.needs("R with splines and jsonlite", "Rscript -e", "library(splines); library(jsonlite)")
	cases := parse[[]struct {
		Formula string
		Names   []string
		Columns [][]float64
	}](t, l.run("Rscript", filepath.Join(Root(), "test/testdata/formulas.R")))
	if len(cases) == 0 {
		t.Fatal("R gave no cases")
	}
	data := Must(os.ReadFile(filepath.Join(l.dir, "formulas.csv")))(t)
	same := func(a, b []float64) bool { return floats.EqualApprox(a, b, 1e-10) }
	for _, want := range cases {
		f := Must(formula.Parse(want.Formula))(t)
		got, err := f.Design(Must(table.Read(bytes.NewReader(data), table.Options{All: true, Factors: f.Factors()}))(t))
		switch {
		case err != nil:
			t.Errorf("%s: %v", want.Formula, err)
		case !slices.Equal(got.Names, want.Names):
			t.Errorf("%s gives %q, and R %q", want.Formula, got.Names, want.Names)
		case !slices.EqualFunc(got.Columns, want.Columns, same):
			t.Errorf("%s gives other values than R", want.Formula)
		}
	}
}
