//go:build unix

package test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// request sends a request, with a header if its name and value are given. It returns the
// status of the answer, and its Set-Cookie header on a line before its body.
func (l *lab) request(method, url, body string, header ...string) (int, string) {
	r := Must(http.NewRequest(method, url, strings.NewReader(body)))(l)
	r.Close = true // an idle connection would be a leaked goroutine
	if len(header) > 0 {
		r.Header.Set(header[0], header[1])
	}
	response, err := http.DefaultClient.Do(r)
	Check(l, err)
	defer response.Body.Close()
	return response.StatusCode, response.Header.Get("Set-Cookie") + "\n" + string(Must(io.ReadAll(response.Body))(l))
}

func TestEveryCommandWorksAgainstServe(t *testing.T) {
	l := newLab(t)
	link := l.start("coordinator serve --store served.db --http 127.0.0.1:0").says("Dashboard: (.*)\n")
	base, secret, _ := strings.Cut(link, "/?token=")
	remote := " --server " + base + " --api-token " + secret
	fit := "coordinator fit --family logistic --formula recovered~. --warmup 200 --draws 500 --data " + filepath.Join(Root(), "examples/synthetic-trial.csv")

	Says(t, l.run(fit+remote), "armtreated", "Converged")
	Says(t, l.run("coordinator sweep --target gaussian --sampler hmc --draws 1000 --detach --server "+link+untuned), "Run 2 is submitted")
	l.run("coordinator resume 1 --draws 700" + remote)
	l.run(fit + " --draws 700")
	l.same(l.run("coordinator export 1"+remote), l.draws(""))
	Says(t, l.run("coordinator list --server "+base+" --token "+secret), "fit", "sweep")
	Says(t, l.run("coordinator summary 1 --functions"+remote), "cos(x)")
	Says(t, l.run("coordinator status 1"+remote), "local-")
	Says(t, l.run("coordinator report 1 -o -"+remote), "<svg")
	Says(t, l.run("coordinator health"+remote), "ok")
	l.run("coordinator export 1 --format zarr -o out.zarr" + remote)
	Says(t, l.refuses(2, fit+" --formula recovered~agee"+remote), `did you mean "age"`)
	Says(t, l.refuses(2, "coordinator summary 9"+remote), `no such run: "9"`)
	Says(t, l.refuses(2, "coordinator cancel 1"+remote), "already finished")
	Says(t, l.refuses(1, "coordinator list --api-token wrong --server "+base), "token is wrong")

	l.awaitPrintedStatus("run 2", "2"+remote, func(r *shown.Run) bool { return r.State == shown.Done })
	before := Must(os.Stat(l.path("served.db")))(t).Size()
	l.run("coordinator delete 2" + remote)
	l.run("coordinator compact" + remote)
	if after := Must(os.Stat(l.path("served.db")))(t).Size(); after > before/3 {
		t.Errorf("the store went from %d to %d bytes", before, after)
	}
	// With no --server, a command finds serve through the socket beside the store.
	Says(t, l.run("coordinator fit --target gaussian --dim 2 --store served.db"+untuned), "Run 3 (done)")

	l.routesAnswer(link)
}

// routesAnswer calls the HTTP routes of a server that has had three runs, of which the first is the trial's.
func (l *lab) routesAnswer(link string) {
	base, secret, _ := strings.Cut(link, "/?token=")
	_, page := l.request("GET", link, "")
	session, _, _ := strings.Cut(page, ";")
	cookie := []string{"Cookie", session}
	bearer := []string{"Authorization", "Bearer " + secret}
	emptyBearer := []string{"Authorization", "Bearer "}
	const (
		goodRun     = `{"target": "mixture", "dim": 2, "step_size": [0.5]}`
		serversFile = `{"data": "served.db", "formula": "y ~ x", "family": "linear"}`
		unknownKey  = `{"target": "mixture", "store": "x"}`
	)
	for _, c := range []struct {
		route, body string
		header      []string
		status      int
		says        string
	}{
		{route: "GET /healthz", status: 200, says: "ok"},
		{route: "GET /metrics", status: 401, says: "token"},
		{route: "GET /", status: 401, says: "needs its token"},
		{route: "GET /api/v1/runs?token=", header: emptyBearer, status: 401, says: "token"},
		{route: "GET /metrics", header: bearer, status: 200, says: "maltgrid_workers 1"},
		{route: "GET /runs/1", header: cookie, status: 200, says: "armtreated"},
		{route: "DELETE /api/v1/runs/1", header: cookie, status: 401, says: "token"},
		{route: "POST /api/v1/runs?command=fit", body: goodRun, header: bearer, status: 201, says: `"id":"4"`},
		{route: "POST /api/v1/runs", body: serversFile, header: bearer, status: 400, says: "not uploaded"},
		{route: "POST /api/v1/runs", body: unknownKey, header: bearer, status: 400, says: "unknown key"},
		{route: "GET /api/v1/runs/1/export?cell=7", header: bearer, status: 400, says: "no cell 7"},
	} {
		method, path, _ := strings.Cut(c.route, " ")
		status, body := l.request(method, base+path, c.body, c.header...)
		Says(l, body, c.says)
		if status != c.status {
			l.Errorf("%s answers %d, want %d", c.route, status, c.status)
		}
	}
}

func TestServeSharesTheFleetAndResumesOnStart(t *testing.T) {
	l := newEarlyLab(t)
	at := address()
	serve := "coordinator serve --workers 0 --http 127.0.0.1:0 --token " + token + " --listen " + at
	server := l.start(serve)
	server.says("Dashboard")
	l.start("PACE=2ms worker --name quick --slots 2 --token " + token + " --nats " + at)
	const long = "coordinator fit --target paced --chains 10 --draws 1000000 --detach"
	l.run(long)
	l.run(long)
	l.advances()
	// A short run is not kept waiting behind twenty endless chains.
	l.run("coordinator fit --target paced --chains 1 --warmup 20 --draws 10")
	l.run("coordinator cancel 2")

	server.signal(syscall.SIGTERM)
	server.exits(0)
	stopped := l.status("1")
	l.start(serve)
	l.start("PACE=40ms worker --name slow --slots 1 --token " + token + " --nats " + at)
	run := l.awaitStatus("a straggler", "1", func(r *shown.Run) bool { return len(r.Workers) == 2 && r.Workers[1].Straggler != "" })
	Says(t, l.run("coordinator status 1"), "straggler:", "times slower")
	states := fmt.Sprint(stopped.State, " ", run.State, " ", l.status("2").State)
	if states != "interrupted running cancelled" || run.Progress <= stopped.Progress {
		t.Errorf("the states are %s", states)
	}
}

func TestASecondTerminalReachesAPlainSweep(t *testing.T) {
	l := newLab(t)
	at := address()
	// This store's path is too long for a socket beside it.
	store := " --store " + strings.Repeat("long", 30) + ".db"
	l.start("PACE=1ms worker --slots 4 --token " + token + " --nats " + at)
	const endless = "coordinator sweep --target paced --sampler malt --warmup 50 --draws 1000000"
	sweep := l.start(endless + " --workers 0 --token " + token + " --listen " + at + store)
	l.awaitPrintedStatus("draws", store, func(r *shown.Run) bool { return r.Cells[0].Draws > 100 })
	Says(t, l.run("coordinator summary"+store), "x[3]", "Provisional.")
	Says(t, l.run("coordinator export"+store), ".chain,.iteration,.draw,x[1]", "\n4,100,")
	Says(t, l.refuses(1, "coordinator fit --target gaussian --detach"+store), "another command holds the store")
	Says(t, l.refuses(2, "coordinator delete 1"+store), "cancel it first")
	l.run("coordinator cancel" + store)
	sweep.exits(130)
	Says(t, l.run("coordinator status"+store), "cancelled", "resume 1")
}
