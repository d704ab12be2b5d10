//go:build unix && integration

package test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// withoutStanli, before a command, keeps every copy of stanli out of its reach.
const withoutStanli = "PATH=/none HOME=/none XDG_CACHE_HOME=/none "

// fitProgram writes a program and its data, and returns a command that fits them with no compiler on its PATH.
func (l *lab) fitProgram(source, data string) string {
	l.write("m.stan", source)
	l.write("d.json", data)
	return "PATH=/none " + stanliVariable(l) + " coordinator fit --stan m.stan --data d.json "
}

func (l *lab) reportOf(command string) *shown.Run {
	l.Helper()
	return parse[*shown.Run](l, l.run(command+" --json"))
}

func TestAStanProgramHasItsClosedFormPosterior(t *testing.T) {
	l := newLab(t)
	l.run("mkdir parts")
	l.write("parts/data.stan", "int N;\nint<lower=0> y[N, 2]; # as before Stan 2.33")
	fit := l.fitProgram(`data {
			#include data.stan
			real cap;
			vector[0] unused;
		}
		parameters { vector<lower=0, upper=cap>[2] rate; vector[0] none; }
		model { for (n in 1:N) y[n] ~ poisson(rate); }
		generated quantities { int next = poisson_rng(rate[1]); }`,
		`{"N": 3, "y": [[1, 10], [2, 20], [3, 30]], "cap": Infinity, "label": "text"}`)
	run := l.reportOf(fit + "--include parts --omit none")
	// Under a flat prior, a rate is gamma(1 + Σy, N). A new count has the same mean, and that much more variance.
	for j, want := range []struct{ mean, variance float64 }{{7.0 / 3, 7.0 / 9}, {61.0 / 3, 61.0 / 9}, {7.0 / 3, 7.0/9 + 7.0/3}} {
		p := run.Cells[0].Parameters[j]
		Near(t, "the mean of "+p.Name, p.Mean, want.mean, 4*float64(p.MCSEMean))
		Near(t, "the sd of "+p.Name, p.SD, math.Sqrt(want.variance), 4*float64(p.MCSESD))
	}
	Says(t, run.Verdict+run.Recommended+strings.Join(run.Notes, " "), "Converged", "--include parts", "stanli "+stanli.Version, "before Stan 2.33")

	// The run needs none of its files any more.
	l.run("rm -r parts m.stan d.json")
	l.run(stanliVariable(t) + " coordinator resume --draws 2100")
	l.run("coordinator export --format stan-csv -o s.csv")
	Says(t, l.read("s_1.csv")+l.run("coordinator report -o -"), "rate.1,rate.2,next\n", "rate[2]")
}

func TestAStanProgramAddsLittleToTheStore(t *testing.T) {
	l := newLab(t)
	l.run(stanliVariable(t) + " coordinator fit --draws 1 " + schoolsFlags())
	if size := Must(os.Stat(l.path("maltgrid.db")))(t).Size(); size > 1e6 {
		t.Errorf("the store has %d bytes", size)
	}
}

func TestKillingAStanProgramsCoordinatorOrWorkerChangesNoByte(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", tokenAuth)
	bare := "PATH=/none " + stanliVariable(t) + " "
	fit := bare + "coordinator fit --chains 2 --thin 200 --warmup 5 --draws 2000 " + schoolsFlags()
	l.run(fit + " --store unbroken.db")

	first := l.start(fit + " --workers 0" + b.flags())
	l.start(withoutStanli + "worker --name bare --allow-native" + b.flags())
	first.says("waiting for a worker that has stanli, started with --allow-native: bare-\\w+ lacks stanli")
	Says(t, l.run("coordinator status"), "lacks stanli (run `coordinator install-stanli`")

	doomed := l.start(bare + "worker --slots 1 --allow-native" + b.flags())
	l.advances()
	doomed.kill()
	l.start(bare + "worker --slots 1 --allow-native" + b.flags())
	l.advances()
	first.kill()
	if l.status("").Finished() {
		t.Error("the run was over before the kill")
	}
	l.run(bare + "coordinator resume")
	l.same(l.draws(""), l.draws("--store unbroken.db"))
}

func TestAServerRunsAStanProgramAndReadsNoFileThatItNames(t *testing.T) {
	l := newLab(t)
	l.write("prior.stan", "mu ~ normal(3, 1);")
	l.write("m.stan", "parameters { real mu; }\nmodel {\n#include prior.stan\n}")
	link := l.start(stanliVariable(t) + " coordinator serve --allow-native --api-token secret --http 127.0.0.1:0").says(`Dashboard: (\S+)`)

	// The client needs no stanli of its own.
	mu := l.reportOf(withoutStanli + "coordinator sweep --gamma 1,2 --stan m.stan --api-token secret --server " + link).Best().Parameters[0]
	Near(t, "the mean", mu.Mean, 3, 4*float64(mu.MCSEMean))

	refusal := l.run("curl --silent --noproxy * -F spec={} -F stan=@m.stan "+link+"api/v1/runs", "-H", "Authorization: Bearer secret")
	Says(t, refusal, "m.stan, line 3: a server reads no file that a program names")
}

func TestARunResumesUnderALaterStanliWithANote(t *testing.T) {
	l := newLab(t)
	earlier := l.path("earlier")
	l.run("/usr/bin/python3 -m pip install --quiet --no-deps stanli==0.23.2 --target", earlier)
	library := filepath.Join(earlier, "stanli/_bin", filepath.Base(Stanli(t).Path))
	l.run(stanli.Variable + "=" + library + " coordinator fit --draws 1000 " + schoolsFlags())
	run := l.reportOf(stanliVariable(t) + " coordinator resume --draws 2000")
	Says(t, run.Verdict+strings.Join(run.Notes, " "), "Converged", "began with stanli 0.23.2, and some of its draws were made with stanli "+stanli.Version)
}

func TestAWorkerOnAnotherProcessorServesTheSameRun(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("it emulates arm64 on Linux for amd64")
	}
	l := newEarlyLab(t)
	l.needs("qemu", "qemu-aarch64", "--version")
	l.shell(Root(), "GOARCH=arm64 CGO_ENABLED=0 go build -o "+l.path("arm/worker")+" ./cmd/worker; cp "+l.path("arm/worker")+" "+l.path("arm/copy"))
	Must(stanli.Install(t.Context(), l.path("arm"), stanli.Platform{OS: "linux", Arch: "arm64"}, os.Stderr))(t)
	b := l.newBroker("broker", tokenAuth)
	const emulated = "QEMU_LD_PREFIX=/usr/aarch64-linux-gnu qemu-aarch64 "
	l.start("XDG_CACHE_HOME=/none " + emulated + "arm/worker --slots 1 --allow-native" + b.flags()).says("worker ready")
	// The worker starts its own file as a child, which this kernel cannot run without the emulator.
	Check(t, os.WriteFile(l.path("arm/script"), []byte("#!/bin/sh\nexec qemu-aarch64 "+l.path("arm/copy")), 0o755))
	Check(t, os.Rename(l.path("arm/script"), l.path("arm/worker")))

	// The first half of the run is made here, and the second there.
	own := stanliVariable(t) + " coordinator "
	reference := l.reportOf(own + "fit --seed 2 --draws 10000 " + schoolsFlags()).Cells[0]
	l.run(own + "fit --draws 1000 " + schoolsFlags())
	run := l.reportOf(own + "resume --draws 2000 --workers 0" + b.flags())
	if c := run.Cells[0]; !c.Trusted || c.Draws != 2000 || !slices.Contains(run.Workers[0].Runs, "stan-linux-arm64") {
		t.Fatalf("%s The workers are %+v", run.Verdict, run.Workers)
	}
	for j, p := range run.Cells[0].Parameters {
		want := reference.Parameters[j]
		Near(t, "the mean of "+p.Name, p.Mean, float64(want.Mean), 4*math.Hypot(float64(p.MCSEMean), float64(want.MCSEMean)))
	}
}

func TestMistakesInAStanProgramHaveTheirCauseAndPlace(t *testing.T) {
	l := newLab(t)
	l.write("typo.stan", "// a prior\nm ~ normall(0, 1);")
	const m, withData = "parameters { real m; }\n", "data {\n  int N;\n  matrix<lower=0>[N, 3] x;\n}\nparameters { real m; }"
	const compile = "bridgestan.compile_model"
	for _, c := range []struct {
		source, data string
		says         []string
	}{
		{source: m + "model {\n  m ~ normal(0, 1)\n}", says: []string{"m.stan, line 4: syntax error", `Expected either ";"`}},
		{source: m + "model {\n#include typo.stan\n}", says: []string{"typo.stan, line 2: semantic error", "normall"}},
		{source: m + "#include absent.stan", says: []string{"m.stan, line 2", `"absent.stan"`, "--include"}},
		{source: "generated quantities { real y = 1; }", says: []string{"m.stan: the model has no parameters"}},
		{source: withData, data: `{"n": 2}`, says: []string{"m.stan, line 2: the variable N is missing from d.json", `it has "n"`}},
		{source: withData, data: `{"N": 2}`, says: []string{"m.stan, line 3: the variable x is missing from d.json"}},
		{source: withData, data: `{"N": 1.5}`, says: []string{"m.stan, line 2: the value of N in d.json", "non-int"}},
		{source: withData, data: `{"N": 1, "x": [[1, -2, 3]]}`, says: []string{"m.stan, line 3: the value of x", "is -2"}},
		{source: withData, data: `{"N": 2, "x": [[1, 2], [3, 4], [5, 6]]}`, says: []string{"m.stan, line 3", "dimensions [3 2], and is declared with [2 3]"}},
		{source: withData, data: "{\"N\": 2,\n}", says: []string{"d.json, line 2: this is not JSON"}},
		{
			source: "data { int k; }\n" + m + "model {\n  vector[2] v = [m, m]';\n  v[k] ~ normal(0, 1);\n  m ~ normal(0, 1);\n}",
			data:   `{"k": 3}`, says: []string{"m.stan, line 5", "index 3 out of bounds"},
		},
		{source: "parameters {\n  real m;\n  tuple(real, real) t;\n}", says: []string{"m.stan, line 3", "unsupported type tuple", compile}},
		{source: m + "transformed parameters { jacobian += m; }", says: []string{"m.stan, line 2", "jacobian +=", compile}},
		{source: m + "generated quantities { complex z = m; }", says: []string{"m.stan, line 2", "unsupported type complex", compile}},
		{source: m + "model { if (m > 9) fatal_error(\"x\"); }", says: []string{"m.stan, line 2", "fatal_error", compile}},
		{source: "parameters { vector[3] m; }\ngenerated quantities { vector[2] q = m; }", says: []string{"m.stan, line 2", "another size"}},
		{
			source: "data { matrix[1000001, 2] x; }\n" + m, says: []string{"[2 1000001], and is declared with [1000001 2]"},
			data: fmt.Sprintf(`{"x": [[%s0], [%[1]s0]]}`, strings.Repeat("0,", 1_000_000)),
		},
		// stanli itself would leave the generated quantities out, and go on.
		{source: m + "generated quantities {\n  matrix[2, 2] q = qr_thin_Q([[m, 1], [2, 3]]);\n}", says: []string{"m.stan, line 3", "qr_thin_Q", compile}},
	} {
		Says(t, l.refuses(2, l.fitProgram(c.source, "{"+strings.Trim(c.data, "{}")+"}")), c.says...)
	}
	const endless = "transformed data { real x = 0; while (x >= 0) x += 1; }\n"
	Says(t, l.refuses(2, l.fitProgram(endless+m, "{}")+"--model-timeout 200ms"), "m.stan", "not built from its data in 600ms", compile)

	fit := "coordinator fit " + schoolsFlags()
	Says(t, l.refuses(2, withoutStanli+fit), "schools.stan", "is not in", "coordinator install-stanli")
	Says(t, l.refuses(2, stanli.Variable+"=absent.so "+fit), "MALTGRID_STANLI", "absent.so", "coordinator install-stanli")
	Says(t, l.refuses(2, stanli.Variable+"="+CompileC(t, stanSource)+" "+fit), "does not load as the stanli library")
	l.noStoreWasMade()
}

func TestAStanProgramThatFindsNoStartAdvisesInit(t *testing.T) {
	l := newLab(t)
	fit := l.fitProgram(`parameters { real<lower=0> a; real<lower=a> b; simplex[3] p; }
		transformed parameters { real<lower=1e5> gap = b - a; }
		model { a ~ normal(10, 1); b ~ normal(2e5, 1000); }`, "{}")
	Says(t, l.refuses(1, fit), "no starting point", "gap is", "m.stan, line 2", "--init FILE")
	Says(t, l.refuses(1, fit+"--init "+l.write("low.json", `{"a": -1}`)), "low.json", "is -1")
	run := l.reportOf(fit + "--init " + l.write("i.json", `{"b": 199000, "p": [0.9, null, null], "gap": 0}`))
	Says(t, run.Verdict+strings.Join(run.Notes, " "), "Converged", "such as gap. Those are not used")
	l.startsAt(l.fitProgram("parameters { real<lower=0> a; real b; } model { a ~ normal(0, 1); b ~ normal(0, 1); }", "{}"), "a", "b")
}

func TestDerivedValuesDecideTheVerdictOnlyWhereTheyCan(t *testing.T) {
	l := newLab(t)
	const normal = "parameters { real m; }\nmodel { m ~ normal(0, 1); }\ngenerated quantities { %s }"
	run := l.reportOf(l.fitProgram(fmt.Sprintf(normal, "real never = log(0); real two = 2;"), "{}"))
	Says(t, run.Verdict+strings.Join(run.Notes, " "), "Converged", "constant play no part in the verdict: two", "verdict: never")
	Says(t, l.run("coordinator report -o -"), "verdict: never")

	// An exception leaves the parameters of its draw whole, and is no design.
	run = l.reportOf(l.fitProgram(fmt.Sprintf(normal, "real y = normal_rng(0, m);"), "{}"))
	Says(t, run.Verdict+strings.Join(run.Warnings, " "), "Not to be trusted", "normal_rng: Scale parameter", "(at m.stan, line 3)")
	m := run.Cells[0].Parameters[0]
	Near(t, "the mean of m", m.Mean, 0, 4*float64(m.MCSEMean))
}

func TestInstallStanliGetsTheLibraryThroughPipOrUv(t *testing.T) {
	l := newLab(t)
	l.run("/usr/bin/python3 -m pip install --quiet --no-deps uv --target", l.path("uv"))
	onlyUv := fmt.Sprintf("PATH=%s UV_PYTHON=%s UV_NO_CACHE=1 ", l.path("uv/bin"), debianPython)
	for i, installer := range []string{"", onlyUv} {
		home := fmt.Sprintf("XDG_CACHE_HOME=%s ", l.path(fmt.Sprint("cache", i)))
		Says(t, l.run(home+installer+"coordinator install-stanli"), "stanli "+stanli.Version+" is installed", l.dir)
		Says(t, l.run(home+"PATH=/none coordinator fit "+schoolsFlags()), "Converged")
	}
}
