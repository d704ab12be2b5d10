//go:build unix && integration

package test

import (
	"fmt"
	"path/filepath"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// The R package of the working tree answers each call as rstanarm does, within Monte Carlo error.
func TestRMethodsAgreeWithRstanarm(t *testing.T) {
	l := newEarlyLab(t)
	l.needs("rstanarm, emmeans and testthat", "Rscript -e", `for (p in c("emmeans", "generics", "processx", "rstanarm", "testthat")) find.package(p)`)
	l.Log(l.shell(l.dir, fmt.Sprintf(`mkdir scratch library
		export PATH=$PWD/bin:$PATH TMPDIR=$PWD/scratch R_LIBS=$PWD/library${R_LIBS:+:$R_LIBS} LC_ALL=C.UTF-8 TESTTHAT_EDITION=3
		go build -C %[1]s -o $PWD/bin/ ./cmd/coordinator
		R CMD INSTALL --no-docs --library=library %[1]s/clients/r
		cp -r %[2]s tests
		Rscript -e 'testthat::test_dir("tests", reporter = "summary")' 2>&1`, Root(), filepath.Join(Root(), "test", "testdata", "rstanarm"))))
}
