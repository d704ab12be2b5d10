//go:build unix && integration

package test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A clientLab has a fresh clone, a wheel that was built from it, and shells whose PATH has that wheel's programs.
type clientLab struct {
	*lab
	checkout, wheel string
}

func (l clientLab) sh(script string) string {
	l.Helper()
	// PIP_COMPILE spares pip from compiling the many modules that no test imports.
	const settings = "export PATH=$PWD/bin:$PATH TMPDIR=$PWD/scratch LC_ALL=C.UTF-8 PIP_ROOT_USER_ACTION=ignore PIP_COMPILE=0\n"
	return l.shell(l.dir, settings+script)
}

// step runs a subtest in the same folder.
func (l clientLab) step(name string, test func(clientLab)) {
	l.Run(name, func(t *testing.T) {
		l.lab = &lab{T: t, dir: l.dir, tmp: l.tmp}
		test(l)
	})
}

// installTheRClient puts the package in the folders r-built, from its built archive, and r-git, from a git URL.
func (l clientLab) installTheRClient() {
	l.sh(fmt.Sprintf(`mkdir r-built r-git
		R CMD build %[1]s/clients/r
		R CMD INSTALL --library=r-built maltgrid_*.tar.gz
		Rscript -e 'remotes::install_git("file://%[1]s", subdir = "clients/r", git = "external", lib = "r-git", dependencies = FALSE)'
		test -d r-git/maltgrid`, l.checkout))
}

func TestTheClients(t *testing.T) {
	l := clientLab{lab: newEarlyLab(t)}
	l.needs("the Python client's packages", debianPython+" -c", "import build, ensurepip, pandas, pip, pytest, xarray, zarr")
	l.needs("the R client's packages", "Rscript -e", `for (p in c("bayesplot", "brms", "loo", "processx", "remotes", "testthat")) find.package(p)`)
	l.checkout = l.clone()
	l.sh(`mkdir scratch bin
		ln -s ../oldest/bin/coordinator bin/
		cp -r src/maltgrid/examples examples
		cp -r src/maltgrid/clients/python/tests python-tests
		cp -r src/maltgrid/clients/r/tests r-tests`)
	l.wheel = l.buildWheel()
	l.installOnTheOldestSet()
	l.installOnTheCurrentSet()
	l.installTheRClient()
	link := l.start(withPython + "coordinator serve --allow-native --store served.db --http 127.0.0.1:0").says("Dashboard: (.*)\n")

	l.step("a first fit from a wheel", func(l clientLab) { l.fitsInOneCommand("oldest") })
	l.step("a first fit from a git URL", func(l clientLab) { l.fitsInOneCommand("current") })
	l.step("R from a wheel", func(l clientLab) { l.fitsFromR("r-built", fmt.Sprintf("install_maltgrid(%q)", l.wheel)) })
	l.step("R from a git URL", func(l clientLab) { l.fitsFromR("r-git", "install_maltgrid()") })
	l.step("a worker VM", clientLab.setsUpAWorkerVM)
	l.step("the versions of the Python packages", clientLab.hasTheOldestAndTheCurrentSet)

	// Each client's tests run twice: on a store as it was built, and at a server as it came from git.
	const pytest = "/bin/python -m pytest -q -p no:cacheprovider python-tests"
	l.step("Python on the oldest set", func(l clientLab) { l.sh("oldest" + pytest) })
	l.step("Python on the current set", func(l clientLab) { l.sh(fmt.Sprintf("MALTGRID_SERVER='%s' current%s", link, pytest)) })
	l.step("R on a store", func(l clientLab) {
		Says(l, l.sh("R CMD check --no-manual maltgrid_*.tar.gz || cat maltgrid.Rcheck/tests/*.fail"), "checking tests", "Status: OK")
	})
	l.step("R at a server", func(l clientLab) {
		l.sh(fmt.Sprintf("export MALTGRID_SERVER='%s' R_LIBS=$PWD/r-git; cd r-tests; Rscript testthat.R", link))
	})

	// These share a store, and count on the order of its runs.
	l.step("the draws of the command line", func(l clientLab) {
		l.givesTheDrawsOfTheCommandLine()
		l.fitsAStanModel()
		l.fitsAStanProgramFromGivenStarts()
	})
}

// inEach runs a script in Python and one in R, on the lab's store, with any further assignments of variables.
func (l clientLab) inEach(python, r string, variables ...string) {
	l.write("script.py", python)
	l.write("script.R", r)
	env := "env " + strings.Join(variables, " ")
	l.sh(env + " current/bin/python script.py; " + env + " R_LIBS=$PWD/r-built Rscript script.R")
}

// givesTheDrawsOfTheCommandLine runs the README's examples, and has each client write the draws that it read, bit for bit.
func (l clientLab) givesTheDrawsOfTheCommandLine() {
	example := map[string]string{}
	for _, block := range fence.FindAllStringSubmatch(l.read("src/maltgrid/README.md"), -1) {
		example[block[1]] = block[2]
	}
	l.inEach(example["python"]+"fit.draws().to_numpy().T.tofile('python.bin')\n",
		example["r"]+"writeBin(as.vector(as.array(fit)), 'r.bin')\n")
	l.report("fit", clinics()...)
	l.same(l.draws("1"), l.draws("3"))
	l.same(l.draws("2"), l.draws("3"))
	l.same(l.read("r.bin"), l.read("python.bin"))
}

func (l clientLab) fitsAStanModel() {
	library := CompileC(l.T, stanSource)
	l.inEach(fmt.Sprintf("import maltgrid\nmaltgrid.fit(stan=%q, data={'centre': 3, 'fault': 'none'}).to_xarray()['posterior']['b']", library),
		fmt.Sprintf("stopifnot('b[2,1]' %%in%% names(coef(maltgrid::maltgrid(stan = %q, data = list(centre = 3, fault = 'none')))))", library))
	want := parse[*shown.Run](l, l.run("coordinator fit --json --stan "+library+l.stanData("none")))
	for _, id := range []string{"4", "5"} {
		l.same(l.draws(id), l.draws(want.ID))
	}
}

// fitsAStanProgramFromGivenStarts has each client pass a program with an include, and a start for each chain.
// The program's constant is set apart, which must add no column to R's summary.
func (l clientLab) fitsAStanProgramFromGivenStarts() {
	Check(l, os.Mkdir(l.path("parts"), 0o777))
	l.write("parts/prior.stan", "to_vector(m) ~ normal(centre, 1);")
	l.write("program.stan", "data { real centre; }\nparameters { matrix[2, 3] m; real<lower=0> s; }\n"+
		"model {\n#include prior.stan\ns ~ exponential(1); }\ngenerated quantities { real two = 2; }")
	l.write("centre.json", `{"centre": 3}`)
	l.write("first.json", `{"m": [[1, 3, 5], [2, 4, 6]]}`)
	l.write("second.json", `{"s": 0.1}`)
	library := stanliVariable(l.T)
	l.inEach(`import maltgrid, numpy
starts = [{"m": numpy.array([[1, 3, 5], [2, 4, 6]])}, "second.json"]
maltgrid.fit(stan="program.stan", include=["parts"], data={"centre": 3}, chains=2, init=starts)`,
		`start <- function(chain_id) if (chain_id == 1) list(m = matrix(1:6, 2)) else list(s = 0.1)
fit <- maltgrid::maltgrid(stan = "program.stan", include = "parts", data = list(centre = 3), chains = 2, init = start)
stopifnot(identical(names(summary(fit)), names(summary(maltgrid::maltgrid_find(1)))))`, library)
	const fit = " coordinator fit --json --stan program.stan --include parts --data centre.json --chains 2 --init first.json --init second.json"
	want := parse[*shown.Run](l, l.run(library+fit))
	for _, id := range []string{"7", "8"} {
		l.same(l.draws(id), l.draws(want.ID))
	}
}
