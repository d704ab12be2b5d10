//go:build unix && integration

package test

import (
	"path/filepath"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestEachFamilyAndLinkMatchesImportanceSamplingInR(t *testing.T) {
	l := newLab(t)
	l.needs("R with MASS and jsonlite", "Rscript -e", "library(MASS); library(jsonlite)")
	cases := parse[[]struct {
		Posterior
		Link, Weights string
	}](t, l.run("Rscript", filepath.Join(Root(), "test/testdata/families.R")))
	if len(cases) == 0 {
		t.Fatal("R gave no cases")
	}
	for _, c := range cases {
		t.Run(c.Family+" "+c.Link+" "+c.Formula, func(t *testing.T) {
			flags := []string{"--data", c.Data, "--formula", c.Formula, "--family", c.Family, "--link", c.Link, "--weights", c.Weights}
			if usual := l.report("fit", flags...).Cells[0]; !usual.Trusted {
				t.Errorf("at default settings: %q", usual.Problems)
			}
			const tolerance = 0.05 // in posterior sds
			matchesWithin(t, l.report("fit --until-ess 20000", append(flags, "--prior", c.Prior)...).Cells[0], c.Posterior, tolerance)
		})
	}
}
