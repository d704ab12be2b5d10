package python

import (
	"errors"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/interpreter"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func request(source string) kind.Request {
	return kind.Request{AllowNative: true, Files: map[string]kind.File{
		"python":      {Name: "models/m.py", Reader: strings.NewReader(source)},
		kind.DataFlag: {Name: "d.json", Reader: strings.NewReader(`{"n": 2}`)},
	}}
}

// open starts a slot's interpreter, as a worker does.
func open(t *testing.T, source string) (*runner, error) {
	resources := kind.Resources{Blobs: map[string][]byte{wire.CodeBlob: []byte(source), wire.DataBlob: []byte(`{"n": 2}`)}}
	opened, err := Must(Kind{}.Open(wire.Model{Target: "m.py"}, resources))(t)(t.Context())
	if err != nil {
		return nil, err
	}
	t.Cleanup(opened.Close)
	return opened.(*runner), nil
}

// task has no warm-up, and asks for twice as many evaluations as the stand-in makes before a fault.
var task = wire.Task{
	Spec: chain.Spec{Sampler: sampler.Config{Gamma: sampler.Fixed(1), Steps: sampler.Fixed(1), StepSize: sampler.Fixed(0.5)}},
	Goal: wire.Goal{Draws: 2 * firstFault},
}

// run gives a runner the task again and again, as a coordinator does, until the chain is at its goal or there is an error.
func run(t *testing.T, r *runner) (reports []wire.Report, err error) {
	for next := task; err == nil && !next.ReachedBy(next.State.Counts); {
		err = r.Run(t.Context(), next, func(report wire.Report) bool {
			reports = append(reports, report)
			next.State = report.Block.To
			return true
		})
	}
	return reports, err
}

// normal is the stand-in's model, in Go.
type normal struct{}

func (normal) Dim() int                               { return 2 }
func (normal) Potential(x []float64) (float64, error) { return (x[0]*x[0] + x[1]*x[1]) / 2, nil }

func (normal) Gradient(grad, x []float64) error {
	copy(grad, x)
	return nil
}

// hasTheNormalsDraws requires reports to hold the draws that the task gives in Go.
func hasTheNormalsDraws(t *testing.T, reports []wire.Report) {
	t.Helper()
	var got []float64
	for _, report := range reports {
		got = append(got, report.Block.Parameter(1)...)
	}
	want := Must(chain.Open(normal{}, task.Spec, chain.State{}))(t).Advance(t.Context(), task.Draws).Parameter(1)
	if !slices.Equal(got, want) {
		t.Errorf("the draws are %v, want %v", got, want)
	}
}

func TestPrepareLearnsTheNamesAndKeepsTheSourceAndData(t *testing.T) {
	useStandIn(t)
	m := Must(Kind{}.Prepare(t.Context(), request("works")))(t)
	if m.Title != "Python model m.py" || m.Dim != 2 || !slices.Equal(m.Parameters, []string{"a", "b"}) || m.Runtime != "python" {
		t.Errorf("the model is %+v", m)
	}
	var blobs strings.Builder
	for _, blob := range m.Blobs {
		blobs.WriteString(" " + blob.Name + "=")
		Must(blob.Content.WriteTo(&blobs))(t)
	}
	Says(t, blobs.String(), ` data={"n": 2} library=works`)
}

func TestPrepareSaysWhatIsWrong(t *testing.T) {
	useStandIn(t)
	t.Setenv("OMP_NUM_THREADS", "3") // the user's own setting wins
	forbidden, notJSON, impatient := request("works"), request("works"), request("hangs in loading")
	forbidden.AllowNative = false
	notJSON.Files[kind.DataFlag] = kind.File{Name: "d.csv", Reader: strings.NewReader("y,x")}
	impatient.LoadTimeout = 10 * time.Millisecond
	for says, r := range map[string]kind.Request{
		"start serve with --allow-native":                     forbidden,
		"d.csv: the data of a Python model must be":           notJSON,
		`models/m.py: m.py was given {"n": 2} with 3 threads`: request("refuses to load"),
		"the model not loaded in 10ms":                        impatient,
		"its process died":                                    request("garbles its names"),
	} {
		_, err := Kind{}.Prepare(t.Context(), r)
		Fails(t, err, says)
	}
}

func TestAWorkerOffersPythonOnlyIfItHasOneAndMayRunIt(t *testing.T) {
	useStandIn(t)
	if allowed, forbidden := (Kind{}).Offer(true), (Kind{}).Offer(false); len(allowed.Runtimes) != 1 || len(forbidden.Runtimes) != 0 {
		t.Errorf("the offers are %v and %v", allowed, forbidden)
	}
	t.Setenv("PATH", t.TempDir())
	for named, says := range map[string]string{"absent": "MALTGRID_PYTHON names no Python", "": "there is no python3 on the PATH"} {
		t.Setenv(interpreter.Variable, named)
		_, err := open(t, "works")
		Fails(t, err, "on the worker at", says)
		if offer := (Kind{}).Offer(true); len(offer.Runtimes) != 0 {
			t.Errorf("with no Python the offer is %v", offer)
		}
	}
}

func TestAChainHasTheDrawsOfTheSameModelInGo(t *testing.T) {
	useStandIn(t)
	reports := Must(run(t, Must(open(t, "works"))(t)))(t)
	hasTheNormalsDraws(t, reports)
	if cpu := reports[0].CPU; cpu < standInCPUTime || cpu >= 2*standInCPUTime {
		t.Errorf("the first block took %v of CPU time, which must include the child's %v", cpu, standInCPUTime)
	}
}

func TestAnExceptionIsCountedAndTheChainGoesOn(t *testing.T) {
	useStandIn(t)
	var thrown []wire.Exception
	for _, report := range Must(run(t, Must(open(t, "raises three times"))(t)))(t) {
		thrown = wire.MergeExceptions(thrown, report.Exceptions)
	}
	if want := []wire.Exception{{Message: "ValueError: out of bounds", Count: 3, Phase: wire.InSampling}}; !slices.Equal(thrown, want) {
		t.Errorf("the exceptions are %v", thrown)
	}
}

func TestTheBlockInWhichTheChildDiesIsNotReported(t *testing.T) {
	useStandIn(t)
	reports, err := run(t, Must(open(t, "dies"))(t))
	Fails(t, err, "its process died: out of memory")
	if !errors.Is(err, slot.ErrCrashed) {
		t.Errorf("%v is not marked as a crash", err)
	}
	for _, report := range reports {
		if report.Block.To.Gradients >= firstFault {
			t.Errorf("a block of %d gradients was reported", report.Block.To.Gradients)
		}
	}
}

func TestACallThatHangsEndsTheChild(t *testing.T) {
	useStandIn(t)
	// The model is loaded under the usual timeout, as a short one might not let a busy machine start the child.
	p := &process{timeout: native.DefaultTimeout, loadTimeout: defaultLoadTimeout, closed: make(chan struct{})}
	Check(t, p.spawn(Must(interpreter.Find())(t)))
	t.Cleanup(p.Close)
	Check(t, p.load(setup{source: []byte("hangs")}))
	p.timeout = 20 * time.Millisecond
	go p.watch()
	_, err := run(t, newRunner(p))
	Fails(t, err, "no return from one call in 20ms")
}

// usePython names a real Python that has NumPy, or skips the test.
func usePython(t *testing.T) {
	for _, program := range []string{"python3", "/usr/bin/python3"} {
		probe := exec.Command(program, "-c", "import importlib.util as u, sys; sys.exit(not u.find_spec('numpy'))")
		if probe.Run() == nil {
			t.Setenv(interpreter.Variable, program)
			return
		}
	}
	t.Skip("needs a python3 with NumPy")
}

func TestTheRealDriverGivesTheSameDrawsAndNamesMistakes(t *testing.T) {
	usePython(t)
	const source = `
dim = data["n"]
def log_density(x):
    print("prints do not reach the pipe")
    return -(x[0] * x[0] + x[1] * x[1]) / 2, -x
`
	hasTheNormalsDraws(t, Must(run(t, Must(open(t, source))(t)))(t))
	_, err := open(t, "dim = 2\n1 / 0")
	Fails(t, err, "ZeroDivisionError", "m.py, line 2")
}
