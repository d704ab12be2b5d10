//go:build unix && integration

package test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// The ways of installing are steps of TestTheClients, which shares its builds between them.

// nothingInReach begins a command that can find no program, and no stanli but the one that was installed with maltgrid.
const nothingInReach = "env " + withoutStanli

// withoutGo runs a script whose PATH has the system's programs, but neither Go nor maltgrid.
func (l clientLab) withoutGo(script string) string {
	l.Helper()
	return l.sh(`if [ ! -d no-go ]; then mkdir no-go; ln -s /usr/bin/* no-go; rm -f no-go/{go,coordinator,worker}; fi
		export PATH=$PWD/no-go
		unset GOROOT PYTHONPATH
		` + script)
}

// buildWheel builds an sdist and then a wheel from that, with this machine's Go, and returns the wheel's path.
func (l clientLab) buildWheel() string {
	l.sh(debianPython + " -m build --outdir dist " + l.checkout + "/clients/python")
	return strings.TrimSpace(l.sh("ls $PWD/dist/*.whl"))
}

// installOnTheOldestSet installs the wheel in the environment "oldest", which takes its other packages from Debian.
func (l clientLab) installOnTheOldestSet() {
	// Debian's xarray gives its version as 999, which is less than 2023.1, so pip would replace it by the newest.
	const xarray = "xarray==2023.1.0"
	l.withoutGo(fmt.Sprintf(`%s -m venv --system-site-packages --without-pip oldest
		oldest/bin/python -m pip install --quiet %s %s`, debianPython, l.wheel, xarray))
}

// gitSource is what pip is given to install from the clone as from any git URL.
func (l clientLab) gitSource() string {
	return "git+file://" + l.checkout + "#subdirectory=clients/python"
}

// quickCompile has a Go from PyPI compile without optimising. It shares no cache with this machine's Go, and so starts from nothing.
const quickCompile = `export GOGC=400 GOFLAGS="'-gcflags=all=-N -l -dwarf=false'"` + "\n"

// installOnTheCurrentSet installs from a git URL in the environment "current", which takes its other packages from .ci/python-current.
func (l clientLab) installOnTheCurrentSet() {
	python := strings.TrimSpace(l.run(filepath.Join(Root(), ".ci/python-current")))
	l.withoutGo(quickCompile + fmt.Sprintf(`%[1]s -m venv current
		packages='import sysconfig; print(sysconfig.get_path("purelib"))'
		%[1]s -c "$packages" > "$(current/bin/python -c "$packages")/current.pth"
		current/bin/pip install --quiet '%[2]s'`, python, l.gitSource()))
}

// fitsInOneCommand requires an environment to fit a formula and a Stan program, from the command line and from Python.
func (l clientLab) fitsInOneCommand(environment string) {
	l.Helper()
	bin := nothingInReach + l.path(environment) + "/bin/"
	fit := bin + "coordinator fit --store first.db "
	Says(l, l.run(fit+"--family linear --data examples/synthetic-clinics.csv --formula pain~week"), "week", "Converged")
	Says(l, l.run(fit+"--stan examples/schools.stan --data examples/schools.json"), "tau", "Converged")
	Says(l, l.run(bin+"python -c", `import maltgrid
print(maltgrid.fit("pain ~ week", "examples/synthetic-clinics.csv", store="first.db").summary().index[1])
print(list(maltgrid.fit(stan="examples/schools.stan", data="examples/schools.json", store="first.db").summary().index))`), "week\n", "'tau'")

	// The version names the commit, or pip would not replace one commit's package by another's.
	commit := strings.TrimSpace(l.run("git -C " + l.checkout + " rev-parse --short=12 HEAD"))
	Says(l, l.run(bin+"worker --version"), "+g"+commit)
	Says(l, l.run(bin+"python -c", `from importlib.metadata import files, version
print(version("maltgrid"), "stanli", version("stanli"), *files("maltgrid"))
import flatbuffers`), "+g"+commit+" stanli "+stanli.Version, "maltgrid/_worker_model.py", "maltgrid/py.typed")
}

// fitsFromR requires the R package in a library to install the programs with the given call, and then to fit with them.
func (l clientLab) fitsFromR(library, install string) {
	l.Helper()
	l.write("first.R", `library(maltgrid)
clinics <- read.csv("examples/synthetic-clinics.csv")
print(maltgrid(pain ~ week, clinics, store = "first.db"))
print(maltgrid(stan = "examples/schools.stan", data = "examples/schools.json", store = "first.db"))`)
	// pip would keep a wheel of each commit in the user's cache.
	printed := l.withoutGo(quickCompile + fmt.Sprintf(`export R_LIBS=$PWD/%[1]s R_USER_DATA_DIR=$PWD/%[1]s-data PIP_NO_CACHE_DIR=1
		Rscript -e 'maltgrid::%[2]s'
		HOME=/none XDG_CACHE_HOME=/none Rscript first.R`, library, install))
	Says(l, printed, "week", "tau")
	if fits := strings.Count(printed, "Converged"); fits != 2 {
		l.Errorf("%d fits converged, want 2:\n%s", fits, printed)
	}
}

// versionsIn returns the versions of pandas, xarray and zarr that an environment imports, each as NAME==VERSION.
func (l clientLab) versionsIn(environment string) []string {
	return strings.Fields(l.run(environment+"/bin/python -c", `import pandas, xarray, zarr
for module in pandas, xarray, zarr:
    print(module.__name__ + "==" + module.__version__)`))
}

// hasTheOldestAndTheCurrentSet keeps the two runs of the Python tests on the versions that they stand for.
func (l clientLab) hasTheOldestAndTheCurrentSet() {
	for _, pin := range l.versionsIn("current") {
		Says(l, sourceFile(l, ".ci/python-current"), pin)
	}
	project := sourceFile(l, "clients/python/pyproject.toml")
	for _, pin := range l.versionsIn("oldest") {
		floor := strings.Replace(pin[:strings.LastIndex(pin, ".")], "==", ">=", 1)
		if !strings.Contains(project, `"`+floor+`"`) {
			Lack(l, "a system Python with the oldest supported packages, as Debian 12 has, and not "+pin)
		}
	}
}

// setsUpAWorkerVM runs the commands of cloud-init.yaml with the lab for the VM's root, and gives that worker a Stan program.
func (l clientLab) setsUpAWorkerVM() {
	_, commands, _ := strings.Cut(sourceFile(l, "deploy/cloud-init.yaml"), "  - |\n")
	inLab := regexp.MustCompile(`(\s)(/opt|/usr/local|/etc)/`).ReplaceAllString(commands, "$1"+l.path("vm")+"$2/")
	l.withoutGo("mkdir -p vm/usr/local/bin vm/etc/systemd/system\n" +
		`systemctl() { echo "$@" > vm/systemctl; }` + "\n" +
		strings.Replace(inLab, "CHANGE-source", l.wheel, 1))
	Says(l, l.read("vm/systemctl"), "enable --now", "maltgrid-worker")
	unit := l.read("vm/etc/systemd/system/maltgrid-worker.service")
	if unit != sourceFile(l, "deploy/maltgrid-worker.service") {
		l.Errorf("the VM has another unit than deploy/ has:\n%s", unit)
	}

	at := address()
	worker := "vm" + regexp.MustCompile(`ExecStart=(.*)`).FindStringSubmatch(unit)[1]
	settings := fmt.Sprintf("MALTGRID_NATS=nats://%s MALTGRID_TOKEN=%s MALTGRID_ALLOW_NATIVE=true ", at, token)
	coordinator := l.start("oldest/bin/coordinator fit --store vm.db --workers 0 --token " + token + " --listen " + at + " " + schoolsFlags())
	l.start(nothingInReach + settings + worker).says("worker ready.*stanli")
	Says(l, coordinator.exits(0), "tau", "Converged")
}

func TestTheClientAloneSaysWhyItCannotBeBuilt(t *testing.T) {
	l := newLab(t)
	l.needs("pip", debianPython+" -c", "import pip")
	l.run("cp -r " + filepath.Join(Root(), "clients/python") + " alone")
	Says(t, l.refuses(1, debianPython+" -m pip wheel --no-deps ./alone"), "no source for the programs", "whole clone")
}

// hasTheReleasesWheel requires the wheel in the lab to be named for its release and for this platform, and to hold working programs.
func (l *lab) hasTheReleasesWheel(version string) {
	tag := map[string]string{
		"linux/amd64":  "manylinux_2_17_x86_64",
		"linux/arm64":  "manylinux_2_17_aarch64",
		"darwin/amd64": "macosx_12_0_x86_64",
		"darwin/arm64": "macosx_12_0_arm64",
	}[runtime.GOOS+"/"+runtime.GOARCH]
	wheel := fmt.Sprintf("maltgrid-%s-py3-none-%s.whl", version, tag)
	Says(l, l.read("SHA256SUMS"), wheel)
	l.run("python3 -m pip install --quiet --no-deps --no-index --target unpacked " + wheel)
	Says(l, l.run("unpacked/bin/coordinator --version")+l.run("unpacked/bin/worker --version"), "coordinator v"+version, "worker v"+version)
}
