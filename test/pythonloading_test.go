//go:build unix && integration

package test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const (
	fitPython = withPython + "coordinator fit --python model.py "
	// plainNormal is the end of a model's file.
	plainNormal = "\ndim = 1\ndef log_density(x): return -x @ x / 2, -x\n"
)

func TestAPythonModelGivesItsStartsAndReportedValues(t *testing.T) {
	l := newPythonLab(t)
	l.write("model.py", `import numpy as np
dim, model_title, derived_count = 1, "A far exponential", 2
reported_names = ["rate", "never", "noise"]
def log_density(x):
    if abs(x[0] - 500) > 40: return -np.inf, x
    return x[0] - 500 - np.exp(x[0] - 500), 1 - np.exp(x - 500)
def starting_point(seed, chain): return [500 + chain]
def reported_values(x, seed): return np.exp(x[0] - 500), -np.inf, np.random.default_rng(seed).uniform()
`)
	run := l.reportOf(fitPython + "--draws 1000")
	Says(t, run.Model+run.Verdict+strings.Join(run.Notes, " "), "A far exponential", "Converged", "verdict: never")
	rate, noise := run.Cells[0].Parameters[0], run.Cells[0].Parameters[2]
	Near(t, "the mean of the rate", rate.Mean, 1, 4*float64(rate.MCSEMean))
	Near(t, "the sd of the noise", noise.SD, math.Sqrt(1.0/12), 4*float64(noise.MCSESD))

	l.run(fitPython + standStill)
	for chain, got := range l.drawsOf("rate") {
		Near(t, "the start", got, math.Exp(float64(chain)), 1e-5)
	}
	l.run(fitPython + standStill + "--init " + l.write("i.json", `{"rate": 7}`))
	Near(t, "the given start", l.drawsOf("rate")[3], 7, 1e-5)

	for source, says := range map[string]string{
		"def starting_point(seed, chain): return 1 / 0":  "starting_point raised ZeroDivisionError",
		"def starting_point(seed, chain): return [1, 2]": "gave 2 values, and must give 1",
		"def prepare_slot(): raise OSError('no disk')":   "OSError: no disk",
	} {
		l.write("model.py", source+plainNormal)
		Says(t, l.refuses(1, fitPython), says)
	}
	l.write("model.py", "reported_names = ['a']"+plainNormal)
	Says(t, l.refuses(2, fitPython), "both reported_names and reported_values")
}

func TestAPythonModelInFloat32IsToldOfItsPrecision(t *testing.T) {
	l := newPythonLab(t)
	l.write("model.py", "import numpy as np\ndim = 2\ndef log_density(x):\n    x = x.astype('f4')\n    return np.float32(1e7) - (x ** 4).sum(), -4 * x ** 3\n")
	Says(t, l.refuses(1, fitPython), "gradient does not match", "float32")
}

func TestAPythonModelMayUseAPoolAndItsOwnFile(t *testing.T) {
	l := newPythonLab(t)
	l.run("mkdir models")
	l.write("models/beside.txt", "3")
	l.write("models/m.py", `import multiprocessing, pathlib
with multiprocessing.Pool(2) as pool:
    assert pool.map(abs, [-1, -2]) == [1, 2]
assert (pathlib.Path(__file__).parent / "beside.txt").read_text() == "3"`+plainNormal)
	Says(t, l.run(withPython+"coordinator fit --load-timeout 1m --draws 500 --python models/m.py"), "Converged")
}

func TestAFirstCallThatCompilesHasTheLimitOfLoading(t *testing.T) {
	l := newPythonLab(t)
	l.write("model.py", `import time
dim, compiled = 1, False
def log_density(x):
    global compiled
    if not compiled:
        time.sleep(4)
        compiled = True
    return -x @ x / 2, -x`)
	fit := l.start(fitPython + "--model-timeout 2s --draws 500 --workers 1")
	fit.says("loading the model at local")
	Says(t, fit.exits(0), "Converged")
	Says(t, l.refuses(1, fitPython+"--load-timeout 3s --chains 1"), "not loaded in 3s (--load-timeout")
}

func TestEachSlotLoadsOnceAndOneCompilesBeforeTheOthers(t *testing.T) {
	l := newPythonLab(t)
	l.run("mkdir loads")
	// The first slot is ready in a second. The second takes longer than the coordinator lets a chain stand still.
	l.write("model.py", `import os, pathlib, time
earlier = len(os.listdir("loads"))
pathlib.Path("loads", str(os.getpid())).touch()
dim = 3
def prepare_slot():
    assert earlier == 1 or os.path.exists("compiled")
    time.sleep(1 if earlier == 1 else 6)
    pathlib.Path("compiled").touch()
def log_density(x):
    time.sleep(0.0005)
    return -x @ x / 2, -x`)
	fit := l.start(fitPython + "--workers 2 --log-level info")
	Says(t, fit.exits(0), "Converged")
	if loads := Must(os.ReadDir(l.path("loads")))(t); len(loads) != 3 {
		t.Errorf("the check and two slots made %d loads:\n%s", len(loads), &fit.stderr)
	}
}

func TestAWorkerWithTheWrongPackagesIsNamedAndGetsNoChain(t *testing.T) {
	l := newPythonLab(t)
	for _, version := range []string{"1.2", "1.20.3"} {
		l.run(fmt.Sprintf("mkdir -p %s/own_thing-%[1]s.dist-info", version))
		l.write(fmt.Sprintf("%s/own_thing-%[1]s.dist-info/METADATA", version), "Name: own-thing\nVersion: "+version+"\n")
	}
	l.write("model.py", "required_packages = ['numpy', 'own-thing==1.2']"+plainNormal)
	b := l.newBroker("broker", tokenAuth)
	wrong := l.start("PYTHONPATH=1.20.3 " + withPython + "worker --name wrong --log-level debug --allow-native" + b.flags())
	fit := l.start(fitPython + "--draws 500 --workers 0" + b.flags())
	fit.says(`wrong-\w+ lacks own-thing==1.2 in its Python`)
	l.awaitStatus("the worker's lack", "", func(r *shown.Run) bool {
		return len(r.Workers) == 1 && r.Workers[0].Lacks != "" && r.Workers[0].TooOld == ""
	})
	l.start("PYTHONPATH=1.2 " + withPython + "worker --allow-native" + b.flags())
	Says(t, fit.exits(0), "Converged")
	if strings.Contains(wrong.stderr.String(), "took a task") {
		t.Error("the worker with the wrong version was given a chain")
	}
}
