//go:build unix && integration

package test

import (
	"fmt"
	"path/filepath"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A brmsLab has the programs and the R package of the working tree, for the tests in testdata/brms.
// They use the first brms that R finds, so R_LIBS can name a library that has another version.
type brmsLab struct{ *lab }

func newBrmsLab(t *testing.T) brmsLab {
	l := brmsLab{newEarlyLab(t)}
	l.needs("brms, emmeans and testthat", "Rscript -e", `for (p in c("brms", "emmeans", "mgcv", "processx", "testthat")) find.package(p)`)
	l.needs("numpy", debianPython+" -c", "import numpy")
	l.shell(l.dir, fmt.Sprintf(`mkdir scratch library
		export TMPDIR=$PWD/scratch
		go build -C %[1]s -o $PWD/bin/ ./cmd/coordinator ./cmd/worker
		R CMD INSTALL --no-docs --library=library %[1]s/clients/r
		cp -r %[2]s tests`, Root(), filepath.Join(Root(), "test", "testdata", "brms")))
	return l
}

// passes runs the files of R tests whose names match a pattern, with further assignments of variables.
func (l brmsLab) passes(pattern, variables string) {
	l.Log(l.shell(l.dir, fmt.Sprintf(`export PATH=$PWD/bin:$PATH TMPDIR=$PWD/scratch R_LIBS=$PWD/library${R_LIBS:+:$R_LIBS}
		export LC_ALL=C.UTF-8 TESTTHAT_EDITION=3 PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=%s %s %s
		Rscript -e 'testthat::test_dir("tests", "%s", reporter = "summary", stop_on_warning = TRUE)' 2>&1`,
		withStanli(l.T), stanliVariable(l.T), variables, pattern)))
}

func TestBrmsModelsAgreeWithNUTS(t *testing.T) { newBrmsLab(t).passes("agreement", "") }

func TestBrmsFits(t *testing.T) {
	l := newBrmsLab(t)
	broker := address()
	const token = "MALTGRID_TOKEN=that-of-the-broker"
	server := l.start(stanliVariable(t) + " " + token + " coordinator serve --allow-native --workers 0 --http 127.0.0.1:0 --listen " + broker)
	link := server.says("Dashboard: (.*)\n")
	l.passes("arguments|interruption|methods", fmt.Sprintf("%s BRMS_TEST_SERVER='%s' BRMS_TEST_BROKER=nats://%s", token, link, broker))
}
