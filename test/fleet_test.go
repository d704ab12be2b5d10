//go:build unix

package test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const (
	// untuned settings spare a test the cost of a shared warm-up, where its subject is something else.
	untuned = " --metric identity --gamma 1 --steps 4 --step-size 0.3 --warmup 50 "
	// quick is a short run that waits for remote workers.
	quick = "coordinator fit --target gaussian --dim 4 --draws 300 --workers 0" + untuned
)

func TestAWorkerJoinsByThePrintedCommand(t *testing.T) {
	l := newLab(t)
	at := address()
	coordinator := l.start(quick + "--listen " + at)
	join := coordinator.says("Workers join with: (worker .*)")
	coordinator.says("waiting for a worker")
	Says(t, l.refuses(1, "worker --token wrong --nats "+at), "refused the credentials")
	Says(t, l.refuses(1, "worker --nats "+at), "refused the credentials")
	worker := l.start(join)
	Says(t, coordinator.exits(0), "(done)")

	// The token is kept beside the store, so the same worker serves the next run.
	l.run(quick + "--listen " + at)
	secret := join[strings.LastIndex(join, " ")+1:]
	if len(secret) < 20 || strings.Contains(l.read("maltgrid.db")+worker.stderr.String(), secret) {
		t.Errorf("the token %q is weak or has leaked", secret)
	}
}

func TestAWorkerHandsInItsWorkOnSIGTERM(t *testing.T) {
	l := newEarlyLab(t)
	at := address()
	worker := l.start("PACE=20ms worker --slots 1 --log-level debug --token " + token + " --nats " + at)
	worker.says("waiting for the broker")
	l.start("coordinator fit --target paced --chains 1 --workers 0 --token " + token + " --listen " + at)
	l.advances()
	l.run("worker --health --token " + token + " --nats " + at)
	signalled := time.Now()
	worker.signal(syscall.SIGTERM)
	worker.exits(0)
	t.Logf("it left in %v", time.Since(signalled))
	// No lease has to run out for the coordinator to know.
	l.awaitStatus("no worker", "", func(r *shown.Run) bool {
		return len(r.Workers) == 0 && strings.Contains(r.Waiting, `has the target "paced"`)
	})
	Says(t, l.refuses(1, "worker --health --token "+token+" --nats "+at), "no heartbeat")
}

func TestRubbishAndOtherVersionsAreDroppedByName(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	l.start("coordinator fit --target paced --gamma 1 --steps 4 --step-size 0.4 --workers 0" + b.flags()).says("waiting for a worker")
	conn := Must(nats.Connect(b.url(), nats.Token(token)))(t)
	defer conn.Close()
	newer := []byte("MALT\x02\x00\x00\x00 whatever comes next") // an envelope of wire version 2
	for _, m := range []*nats.Msg{
		{Data: newer},
		{Data: make([]byte, 1_000_000)},
		{Header: nats.Header{"Maltgrid-Object": {"absent"}}},
	} {
		m.Subject = "maltgrid.v1.task.go-paced.other.1"
		Must(conn.RequestMsg(m, time.Minute))(t)
	}
	worker := l.start("worker" + b.flags())
	worker.says("unreadable task.*wire version 2 is unknown to this program, which speaks wire version 1")
	worker.says("unreadable task.*not a maltgrid message")
	l.awaitStatus("the end", "", func(r *shown.Run) bool { return r.State == shown.Done })
	Check(t, conn.Publish("maltgrid.rollcall", newer))
	worker.says("roll call.*wire version 2")
}

func TestTwoCoordinatorsShareABroker(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	// Even a copy of a store, whose runs have the same IDs, is another coordinator.
	l.run("coordinator fit --target gaussian --draws 5 --store a.db" + untuned)
	l.write("b.db", l.read("a.db"))
	first := l.start(quick + "--store a.db --seed 1" + b.flags())
	second := l.start(quick + "--store b.db --seed 2" + b.flags())
	first.says("waiting for a worker")
	second.says("waiting for a worker")
	l.start("worker" + b.flags())
	first.exits(0)
	second.exits(0)
	for store, seed := range map[string]string{"a.db": "1", "b.db": "2"} {
		l.run(quick + "--workers 1 --seed " + seed)
		l.same(l.draws("--store "+store), l.draws(""))
	}
}

func TestABrokenModelFailsOnlyItsOwnChains(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	// The stock worker must be passed over, and the other must outlive every panic.
	stock := l.start("STOCK=1 worker --log-level debug" + b.flags())
	worker := l.start("worker" + b.flags())
	sweep := "coordinator sweep --json --target paced --gamma 1 --steps 3 --step-size 0.4,100 --workers 0" + b.flags() + " --data "
	run := parse[*shown.Run](t, l.start(sweep, l.write("a.json", `{"Fault": "panic"}`)).exits(1))
	Says(t, strings.Join(run.Warnings, "\n"),
		"cell 1: each of chains 1, 2, 3, 4 failed", "panic: out in the tail", "main_test.go", "tried 3 times")
	if run.State != shown.Failed || !run.Cells[0].Trusted || run.Cells[1].FailedChains != 4 || run.Cells[1].Converged {
		t.Errorf("the run is %s: %s, %s", run.State, run.Cells[0].Verdict, run.Cells[1].Verdict)
	}
	Says(t, l.refuses(1, sweep, l.write("b.json", `{"Fault": "gradient"}`)), "the gradient does not match the potential: at x[1]")
	Says(t, l.refuses(1, sweep, l.write("c.json", `{`)), "unexpected end of JSON")
	if !worker.alive() || strings.Contains(stock.stderr.String(), "took a task") {
		t.Error("the worker died, or one without the model was given it")
	}
}

func TestDataReachesAWorkerOnce(t *testing.T) {
	l := newLab(t)
	at := address()
	var rows strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&rows, "%d,%d.5\n", i*i%7%2, i%1500)
	}
	worker := l.start("worker --slots 3 --token " + token + " --nats " + at)
	const sweep = "coordinator sweep --family poisson --formula y~x --gamma 1 --steps 1:6 --step-size 1e-6 --warmup 5 --draws 5"
	l.run(sweep+" --workers 0 --token "+token+" --listen "+at, "--data", l.write("d.csv", "y,x\n"+rows.String()))
	if n := strings.Count(worker.stderr.String(), "fetched model data"); n != 1 {
		t.Errorf("24 tasks fetched the data %d times", n)
	}
}

func TestABrokerWithASmallPayloadLimit(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit --family poisson --formula y~x --warmup 30 --draws 1500 --gamma 1 --steps 2 --step-size 0.01 --chains 2 --data d.csv"
	l.write("d.csv", "y,x\n"+strings.Repeat("1,2\n0,3\n4,5\n", 3000))
	l.run(fit + l.newBroker("broker", tokenAuth+"\nmax_payload: 16384").flags())
	l.run(fit)
	l.same(l.draws("1"), l.draws("2"))
}
