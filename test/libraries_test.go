//go:build unix && integration

package test

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

var allLibraryModels = flag.Bool("libraries.all", false, "compare all ten models of PyMC, Bambi and NumPyro, and not one of each")

// Each model is compiled twice, by maltgrid and by its oracle, so the ten take about ten minutes.
func TestModelsOfPyMCBambiAndNumPyro(t *testing.T) {
	l := newEarlyLab(t)
	python := strings.TrimSpace(l.run(filepath.Join(Root(), ".ci/python-current")))
	chosen := "test_sample or far_from_zero or (multilevel and not test_pymc)"
	if *allLibraryModels {
		chosen = ""
	}
	l.shell(l.dir, fmt.Sprintf(`mkdir scratch; go build -C %[1]s -o $PWD/bin/ ./cmd/coordinator
		export PATH=$PWD/bin:$PATH TMPDIR=$PWD/scratch PYTHONPATH=%[1]s/clients/python/src PYTHONDONTWRITEBYTECODE=1
		%[2]s -m pytest -q -p no:cacheprovider -k '%[3]s' %[1]s/clients/python/library_tests`, Root(), python, chosen))
}
