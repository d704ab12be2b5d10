//go:build unix

package test

import (
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

// stanSource is a model in C that has the interface of one compiled by BridgeStan.
const stanSource = "testdata/bridgestan_like.c"

// stanData writes data for stanSource that ask for a fault, or for "none", and returns the flag that names them.
func (l *lab) stanData(fault string) string {
	return " --data " + l.write(fault+".json", fmt.Sprintf(`{"centre": 3, "fault": %q}`, fault))
}

// asUTF16 encodes ASCII text as Windows PowerShell saves it: little-endian, after a byte order mark.
func asUTF16(ascii string) string {
	encoded := []byte{0xff, 0xfe}
	for _, c := range []byte(ascii) {
		encoded = append(encoded, c, 0)
	}
	return string(encoded)
}

func TestAStanModel(t *testing.T) {
	l := newLab(t)
	fit := "fit --workers 3 --warmup 200 --stan " + CompileC(t, stanSource)
	cell := l.report(fit + " --draws 2000" + l.stanData("none")).Cells[0]
	for j, want := range []struct {
		name     string
		mean, sd float64
	}{
		{name: "mu", mean: 3, sd: 1},
		{name: "tau", mean: 1, sd: 1},
		{name: "b[1,1]", mean: 3, sd: 1},
		{name: "b[2,1]", mean: 6, sd: 2},
		{name: "noise", mean: 0.5, sd: math.Sqrt(1.0 / 12)}, // uniform on (0, 1)
	} {
		p := cell.Parameters[j]
		Says(t, p.Name, want.name)
		Near(t, "the mean of "+p.Name, p.Mean, want.mean, 4*float64(p.MCSEMean))
		Near(t, "the sd of "+p.Name, p.SD, want.sd, 4*float64(p.MCSESD))
	}

	// Generated quantities repeat after a resume, and the data's encoding does not matter.
	l.report(fit + " --draws 777 --data " + l.write("utf16.json", asUTF16("{\"centre\":\r\n3}\r\n")))
	resumed := l.start("coordinator resume --draws 2000 --listen " + address())
	resumed.says("Workers join with: .* --allow-native")
	resumed.exits(0)
	l.same(l.draws("2"), l.draws("1"))

	// An exception is a rejection, so the draws are those of the truncated density.
	halfNormal := l.write("cut.json", `{"centre": 0, "fault": "positive"}`)
	cut := l.report(fit + " --draws 2000 --step-size 0.3 --steps 3 --gamma 1 --data " + halfNormal).Cells[0]
	Near(t, "the truncated mean", cut.Parameters[0].Mean, math.Sqrt(2/math.Pi), 4*float64(cut.Parameters[0].MCSEMean))
	if cut.Divergences == 0 {
		t.Error("exceptions are not counted")
	}

	c := l.report(fit + l.stanData("generate-throw")).Cells[0]
	if c.Converged || c.Verdict != "draws not finite" || !c.Parameters[0].Mean.Defined() {
		t.Errorf("with generated quantities that throw: %s", c.Verdict)
	}
}

func TestAStanModelsExceptionsAreShownWithTheirCounts(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --gamma 1 --steps 5 --step-size 0.2 --draws 500 --stan " + CompileC(t, stanSource) + l.stanData("bad-index"))
	l.run("coordinator resume --draws 1000")
	run := l.report("summary")
	divergences := run.Cells[0].Divergences
	Says(t, run.Warnings[0], fmt.Sprint("threw this ", divergences, " times while sampling"), "out of range", "line 12")
	Says(t, strings.Join(run.Notes, " "), "In warm-up")
	Says(t, l.run("coordinator summary"), "Warning: the model threw this")
}

func TestCancelEndsAStanModelThatHangs(t *testing.T) {
	l := newEarlyLab(t)
	l.start("coordinator serve --allow-native --model-timeout 1h --workers 1 --http 127.0.0.1:0").says("Dashboard")
	l.run("coordinator fit --detach --chains 1 --gamma 1 --steps 3 --step-size 100 --stan " + CompileC(t, stanSource) + l.stanData("hang"))
	l.awaitStatus("the hang", "", func(r *shown.Run) bool { return strings.Contains(r.Waiting, "with no result") })
	l.cancelAndUseTheSlot()
}

func TestNativeFaultsFailOnlyTheirChains(t *testing.T) {
	l := newEarlyLab(t)
	sweep := "coordinator sweep --json --gamma 1 --steps 3 --step-size 0.5,100 --chains 1 --model-timeout 2s --stan " +
		CompileC(t, stanSource)
	for fault, says := range map[string]string{"segfault": "SIGSEGV", "hang": "it hung"} {
		run := parse[*shown.Run](t, l.start(sweep+l.stanData(fault)).exits(1))
		Says(t, strings.Join(run.Warnings, "\n"), "cell 1: chain 1 failed", says)
		if run.Cells[0].Draws != 2000 || run.Cells[0].FailedChains != 0 {
			t.Errorf("%s spoilt the other cell", fault)
		}
	}
	Says(t, l.refuses(1, sweep+l.stanData("always-throw")), "no starting point", "mu is out of range", "--init FILE")
}

func TestStanMistakesAreExplainedBeforeAnyTask(t *testing.T) {
	l := newLab(t)
	library := CompileC(t, stanSource)
	for args, says := range map[string]string{
		library: "variable name=centre",
		library + " --data " + l.write("case.json", `{"Centre": 1}`):     `the data has "Centre"`,
		library + " --data " + l.write("r.json", `centre <- 1`):          "one whole JSON object",
		library + l.stanData("crash-at-once"):                            "SIGSEGV",
		library + " --include .":                                         "--include goes with Stan source",
		CompileC(t, l.write("other.c", "int other(void) { return 1; }")): "has no bs_model_construct",
	} {
		Says(t, l.refuses(2, "coordinator fit --stan "+args), says)
	}
	if elf := Must(os.ReadFile(library))(t); string(elf[1:4]) == "ELF" {
		const machineField, riscV = 18, 243 // the offset of e_machine in an ELF header, and EM_RISCV
		elf[machineField] = riscV
		Says(t, l.refuses(2, "coordinator fit --stan", l.write("foreign.so", string(elf))), "wrong architecture", "RISCV")
		needed := CompileC(t, l.write("needed.c", "int defined_elsewhere(void) { return 1; }"), "-Wl,-soname,libneeded.so.7")
		needy := CompileC(t, stanSource, "-DNEEDS_MORE", needed)
		Says(t, l.refuses(2, "coordinator fit --stan", needy), "libneeded.so.7", "LD_LIBRARY_PATH")
	}
	l.noStoreWasMade()
}

func TestNativeCodeRunsOnlyWhereAllowed(t *testing.T) {
	l := newLab(t)
	at := address()
	fit := "coordinator fit --stan " + CompileC(t, stanSource) + l.stanData("none")
	l.start("coordinator serve --http 127.0.0.1:0 --store closed.db").says("Dashboard")
	Says(t, l.refuses(2, fit+" --store closed.db"), "start serve with --allow-native")

	l.start("coordinator serve --allow-native --workers 0 --http 127.0.0.1:0 --token " + token + " --listen " + at).says("Dashboard")
	plain := l.start("worker --log-level debug --token " + token + " --nats " + at)
	client := l.start(fit)
	client.says("waiting for a worker started with --allow-native")
	l.awaitStatus("the plain worker", "", func(r *shown.Run) bool { return len(r.Workers) == 1 })
	l.start("worker --allow-native --token " + token + " --nats " + at)
	Says(t, client.exits(0), "b[2,1]")
	if strings.Contains(plain.stderr.String(), "took a task") {
		t.Error("a worker that does not allow native code was given some")
	}
}

func TestComplexNumbersAndTuplesKeepTheirStructure(t *testing.T) {
	l := newLab(t)
	fit := "fit --chains 2 --draws 200 --stan " + CompileC(t, stanSource) + l.stanData("structured")
	parameters := l.report(fit).Cells[0].Parameters
	Says(t, l.run("coordinator summary"), "z.real", "v[2].imag", "t[1]:1", "t[2]:2[1]")

	l.run("coordinator export --format stan-csv -o s.csv")
	Says(t, l.read("s_1.csv"),
		",noise,z.real,z.imag,v.1.real,v.1.imag,v.2.real,v.2.imag,t.1:1,t.1:2.1,t.1:2.2,t.2:1,t.2:2.1,t.2:2.2\n")
	readBack := parse[diagnose.Report](t, l.run("coordinator diagnose --json s_1.csv s_2.csv")).Parameters
	if !reflect.DeepEqual(readBack[1:], parameters) { // lp__ comes first
		t.Errorf("Stan CSV reads back as %+v", readBack)
	}

	l.run("coordinator export --format zarr -o s.zarr")
	Says(t, l.read("s.zarr/posterior/v.imag/.zarray"), `"shape":[2,200,2]`)
	Says(t, l.read("s.zarr/posterior/t:2/.zarray"), `"shape":[2,200,2,2]`)
	for array, dimensions := range map[string]string{"v.real": "v_dim_0", "v.imag": "v_dim_0", "t:2": `t_dim_0","t:2_dim_1`} {
		Says(t, l.read("s.zarr/posterior/"+array+"/.zattrs"), `["chain","draw","`+dimensions+`"]`)
	}
}
