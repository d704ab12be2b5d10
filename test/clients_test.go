//go:build unix && integration

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A clientLab has a fresh clone, and shells whose PATH has its coordinator.
type clientLab struct {
	*lab
	checkout string
}

func (l clientLab) sh(script string) string {
	l.Helper()
	const settings = "export PATH=$PWD/bin:$PATH TMPDIR=$PWD/scratch PYTHONDONTWRITEBYTECODE=1 LC_ALL=C.UTF-8 PIP_ROOT_USER_ACTION=ignore\n"
	return l.shell(l.dir, settings+script)
}

// installClients puts each client in a folder called python-HOW or r-HOW, for HOW of built and git.
func (l clientLab) installClients() {
	const pip = debianPython + " -m pip install --quiet --no-cache-dir --no-index --no-deps --no-build-isolation --target "
	l.sh(fmt.Sprintf(`mkdir scratch r-built r-git
		go build -C %[1]s -o $PWD/bin/ ./cmd/coordinator
		%[2]s -m build --no-isolation --outdir dist %[1]s/clients/python
		%[3]spython-built dist/*.whl
		%[3]spython-git 'git+file://%[1]s#subdirectory=clients/python'
		R CMD build %[1]s/clients/r
		R CMD INSTALL --library=r-built maltgrid_*.tar.gz
		Rscript -e 'remotes::install_git("file://%[1]s", subdir = "clients/r", git = "external", lib = "r-git", dependencies = FALSE)'
		test -d r-git/maltgrid`, l.checkout, debianPython, pip))
}

func TestTheClients(t *testing.T) {
	l := clientLab{lab: newEarlyLab(t)}
	l.needs("the Python client's packages", debianPython+" -c", "import build, pandas, pip, pytest, xarray, zarr")
	l.needs("the R client's packages", "Rscript -e", `for (p in c("bayesplot", "brms", "loo", "processx", "remotes", "testthat")) find.package(p)`)
	l.checkout = l.clone()
	l.installClients()
	l.sh("cp -r src/maltgrid/clients/python/tests python-tests; cp -r src/maltgrid/clients/r/tests r-tests")
	link := l.start(withPython + "coordinator serve --allow-native --store served.db --http 127.0.0.1:0").says("Dashboard: (.*)\n")

	// The check runs the R tests on a store. Each other way of installing meets each place once.
	Says(t, l.sh("R CMD check --no-manual maltgrid_*.tar.gz || cat maltgrid.Rcheck/tests/*.fail"), "checking tests", "Status: OK")
	const pytest = debianPython + " -m pytest -q -p no:cacheprovider python-tests"
	l.sh("PYTHONPATH=$PWD/python-built " + pytest)
	l.sh(fmt.Sprintf("MALTGRID_SERVER='%s' PYTHONPATH=$PWD/python-git %s", link, pytest))
	l.sh(fmt.Sprintf("export MALTGRID_SERVER='%s' R_LIBS=$PWD/r-git; cd r-tests; Rscript testthat.R", link))

	l.givesTheDrawsOfTheCommandLine()
	l.fitsAStanModel()
	l.fitsAStanProgramFromGivenStarts()
}

// inEach runs a script in Python and one in R, on the lab's store, with any further assignments of variables.
func (l clientLab) inEach(python, r string, variables ...string) {
	l.write("script.py", python)
	l.write("script.R", r)
	env := "env " + strings.Join(variables, " ")
	l.sh(env + " PYTHONPATH=$PWD/python-git " + debianPython + " script.py; " + env + " R_LIBS=$PWD/r-built Rscript script.R")
}

// givesTheDrawsOfTheCommandLine runs the README's examples, and has each client write the draws that it read, bit for bit.
func (l clientLab) givesTheDrawsOfTheCommandLine() {
	Check(l, os.Symlink(filepath.Join(Root(), "examples"), l.path("examples")))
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
func (l clientLab) fitsAStanProgramFromGivenStarts() {
	Check(l, os.Mkdir(l.path("parts"), 0o777))
	l.write("parts/prior.stan", "to_vector(m) ~ normal(centre, 1);")
	l.write("program.stan", "data { real centre; }\nparameters { matrix[2, 3] m; real<lower=0> s; }\n"+
		"model {\n#include prior.stan\ns ~ exponential(1); }")
	l.write("centre.json", `{"centre": 3}`)
	l.write("first.json", `{"m": [[1, 3, 5], [2, 4, 6]]}`)
	l.write("second.json", `{"s": 0.1}`)
	library := stanliVariable(l.T)
	l.inEach(`import maltgrid, numpy
starts = [{"m": numpy.array([[1, 3, 5], [2, 4, 6]])}, "second.json"]
maltgrid.fit(stan="program.stan", include=["parts"], data={"centre": 3}, chains=2, init=starts)`,
		`start <- function(chain_id) if (chain_id == 1) list(m = matrix(1:6, 2)) else list(s = 0.1)
fit <- maltgrid::maltgrid(stan = "program.stan", include = "parts", data = list(centre = 3), chains = 2, init = start)`, library)
	const fit = " coordinator fit --json --stan program.stan --include parts --data centre.json --chains 2 --init first.json --init second.json"
	want := parse[*shown.Run](l, l.run(library+fit))
	for _, id := range []string{"7", "8"} {
		l.same(l.draws(id), l.draws(want.ID))
	}
}
