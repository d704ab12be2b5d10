//go:build unix && integration

package test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const withPython = "MALTGRID_PYTHON=" + debianPython + " "

func newPythonLab(t *testing.T) *lab {
	l := newLab(t)
	l.needs("NumPy", debianPython+" -c", "import numpy")
	return l
}

// logisticInPython returns the flags of the example.
func logisticInPython() string {
	return fmt.Sprintf(" --python %s.py --data %[1]s.json", filepath.Join(Root(), "examples/logistic"))
}

func TestALogisticRegressionInNumPyMatchesTheBuiltInOne(t *testing.T) {
	l := newPythonLab(t)
	got := parse[*shown.Run](t, l.run(withPython+"coordinator fit --json"+logisticInPython())).Cells[0]
	data := parse[struct{ X, Y []float64 }](t, l.run("cat", filepath.Join(Root(), "examples/logistic.json")))
	rows := "x,y\n"
	for i := range data.X {
		rows += fmt.Sprintln(data.X[i], ",", data.Y[i])
	}
	want := l.report("fit --family logistic --formula y~x --prior normal(0,5) --draws 50000", "--data", l.write("d.csv", rows)).Cells[0]
	for j, w := range want.Parameters {
		p := got.Parameters[j]
		Near(t, "the mean of "+p.Name, p.Mean, float64(w.Mean), 4*math.Hypot(float64(p.MCSEMean), float64(w.MCSEMean)))
		Near(t, "the sd of "+p.Name, p.SD, float64(w.SD), 4*math.Hypot(float64(p.MCSESD), float64(w.MCSESD)))
	}
	if !got.Trusted || got.Parameters[1].Name != "slope" {
		t.Errorf("the fit of %s has the problems %q", got.Parameters[1].Name, got.Problems)
	}
}

func TestAPythonModelStartsWhereItIsTold(t *testing.T) {
	newPythonLab(t).startsAt(withPython+"coordinator fit"+logisticInPython(), "slope", "intercept")
}

func TestKillingAWorkerOfAPythonModelChangesNoByte(t *testing.T) {
	l := newPythonLab(t)
	b := l.newBroker("broker", tokenAuth)
	fit := withPython + "coordinator fit --chains 2 --thin 10 --warmup 30 --draws 1500" + logisticInPython()
	l.run(fit + " --store local.db")
	remote := l.start(fit + " --workers 0" + b.flags())
	l.start(withPython + "worker --slots 1" + b.flags()) // It may not run the model.
	remote.says("waiting for a worker that has Python, started with --allow-native")
	doomed := l.start(withPython + "worker --slots 2 --allow-native" + b.flags())
	l.awaitStatus("draws", "", func(r *shown.Run) bool { return r.Cells[0].Draws > 0 })
	doomed.signal(syscall.SIGKILL)
	if l.status("").Finished() {
		t.Error("the run was over before the kill")
	}
	l.start(withPython + "worker --slots 1 --allow-native" + b.flags())
	remote.exits(0)
	l.same(l.draws(""), l.draws("--store local.db"))
}

// normalInPython writes a standard normal whose log_density first runs a statement.
func (l *lab) normalInPython(statement string) string {
	const source = "import os, time\ndim = 2\ncalls = 0\ndef helper(x):\n    return 1 / 0\n" +
		"def log_density(x):\n    global calls\n    calls += 1\n    %s\n    return -x @ x / 2, -x\n"
	return l.write("model.py", fmt.Sprintf(source, statement))
}

func TestAPythonModelThatCrashesOrHangsOnceLosesNothing(t *testing.T) {
	l := newPythonLab(t)
	const fit = withPython + "coordinator fit --chains 2 --warmup 200 --draws 500 --workers 1 --model-timeout 4s --python "
	l.run(fit + l.normalInPython("print('chatter')"))
	for _, fault := range []string{"os._exit(3)", "time.sleep(1e6)"} {
		l.run(fit + l.normalInPython(fmt.Sprintf("if calls == 2500 and not os.path.exists(%q): open(%[1]q, 'w'); %[1]s", fault)))
		l.read(fault) // so the fault did happen
		l.same(l.draws(""), l.draws("1"))
	}
}

func TestTheFaultsOfAPythonModelReachTheUser(t *testing.T) {
	l := newPythonLab(t)
	const fit = withPython + "coordinator fit --chains 1 --warmup 100 --draws 200 --python "
	for source, complaint := range map[string]string{
		"dim = (":                          "SyntaxError",
		"import no_such_thing":             "No module named 'no_such_thing'",
		"dim = 2":                          "must define log_density",
		"log_density = abs":                "must set dim",
		"log_density = abs; dim = 10**9":   "limit of 100000",
		"log_density = abs; names = [1,1]": "'1' is given twice",
		"dim = data['n']":                  "KeyError: 'n', at bad.py, line 1",
	} {
		Says(t, l.refuses(2, fit+l.write("bad.py", source)), "bad.py", complaint)
	}
	l.noStoreWasMade()
	const traceback = "ZeroDivisionError: division by zero, at model.py, line 5, in helper: `return 1 / 0`, called from model.py, line 9"
	for statement, complaint := range map[string]string{
		"helper(x)":                        traceback,
		"return 0.0, [1, 2, 3]":            "shape (3,), and dim is 2",
		"return -x @ x / 2":                "and not a float64",
		"return -x @ x / 2, x":             "finite differences",
		"os.write(2, b'bye'); os._exit(1)": "its process died: bye",
	} {
		Says(t, l.refuses(1, fit+l.normalInPython(statement)), complaint)
	}
	sometimes := parse[*shown.Run](t, l.run(fit+l.normalInPython("x[0] < 1.5 or helper(x)")+" --json"))
	Says(t, strings.Join(sometimes.Warnings, "\n"), "while sampling", traceback)
}

func TestPythonRunsOnlyWhereItIsAllowedAndAWorkerNamesWhatItLacks(t *testing.T) {
	l := newPythonLab(t)
	model := l.normalInPython("pass")
	link := l.start(withPython + "coordinator serve --store served.db --http 127.0.0.1:0").says("Dashboard: (.*)\n")
	Says(t, l.refuses(2, "coordinator fit --server "+link+" --python "+model), "--allow-native")

	l.run("mkdir here")
	l.write("here/only_here.py", "")
	broker := address()
	l.start(withPython + "worker --allow-native --token secret --nats " + broker)
	failure := l.refuses(1, withPython+"PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=here coordinator fit --workers 0 --token secret --listen "+broker,
		"--python", l.write("imports.py", "import only_here\n"+l.read("model.py")))
	Says(t, failure, "on the worker at", "No module named 'only_here'", debianPython)
}
