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

// request returns the status and body of an answer.
func (l *lab) request(method, url, body string, header ...string) (int, string) {
	r := Must(http.NewRequest(method, url, strings.NewReader(body)))(l)
	if r.Close = true; len(header) > 0 {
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
	fit := "coordinator fit --family logistic --formula recovered~. --data " + filepath.Join(Root(), "examples/synthetic-trial.csv")

	Says(t, l.run(fit+remote), "armtreated", "Converged")
	Says(t, l.run("coordinator sweep --target gaussian --sampler hmc --draws 3000 --detach --server "+link), "Run 2 is submitted")
	l.run("coordinator resume 1 --draws 2500" + remote)
	l.run(fit + " --draws 2500")
	l.same(l.draws("1"+remote), l.draws(""))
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

	l.awaitStatus("run 2", "2"+remote, func(r *shown.Run) bool { return r.State == shown.Done })
	before := Must(os.Stat(l.path("served.db")))(t).Size()
	l.run("coordinator delete 2" + remote)
	l.run("coordinator compact" + remote)
	if after := Must(os.Stat(l.path("served.db")))(t).Size(); after > before/3 {
		t.Errorf("the store went from %d to %d bytes", before, after)
	}
	// With no --server, a command finds serve through the socket beside the store.
	Says(t, l.run("coordinator fit --target gaussian --dim 2 --store served.db"), "Run 3 (done)")

	bearer := []string{"Authorization", "Bearer " + secret}
	_, page := l.request("GET", link, "")
	cookie, _, _ := strings.Cut(page, ";")
	for _, c := range []struct {
		method, path, body string
		header             []string
		status             int
		says               string
	}{
		{"GET", "/healthz", "", nil, 200, "ok"},
		{"GET", "/metrics", "", nil, 401, "token"},
		{"GET", "/", "", nil, 401, "needs its token"},
		{"GET", "/api/v1/runs?token=", "", []string{"Authorization", "Bearer "}, 401, "token"},
		{"GET", "/metrics", "", bearer, 200, "maltgrid_workers 1"},
		{"GET", "/runs/1", "", []string{"Cookie", cookie}, 200, "armtreated"},
		{"DELETE", "/api/v1/runs/1", "", []string{"Cookie", cookie}, 401, "token"},
		{"POST", "/api/v1/runs?command=fit", `{"target": "mixture", "dim": 2, "step_size": [0.5]}`, bearer, 201, `"id":"4"`},
		{"POST", "/api/v1/runs", `{"data": "served.db", "formula": "y ~ x", "family": "linear"}`, bearer, 400, "not uploaded"},
		{"POST", "/api/v1/runs", `{"target": "mixture", "store": "x"}`, bearer, 400, "unknown key"},
		{"GET", "/api/v1/runs/1/export?cell=7", "", bearer, 400, "no cell 7"},
	} {
		status, body := l.request(c.method, base+c.path, c.body, c.header...)
		if Says(t, body, c.says); status != c.status {
			t.Errorf("%s %s answers %d, want %d", c.method, c.path, status, c.status)
		}
	}
}

func TestServeSharesTheFleetAndResumesOnStart(t *testing.T) {
	l, at := newLab(t), address()
	serve := "coordinator serve --workers 0 --http 127.0.0.1:0 --token " + token + " --listen " + at
	server := l.start(serve)
	server.says("Dashboard")
	l.start("PACE=2ms worker --name quick --slots 2 --token " + token + " --nats " + at)
	const long = "coordinator fit --target paced --chains 50 --draws 1000000 --detach"
	l.run(long)
	l.run(long)
	l.advances()
	// A short run is not kept waiting behind a hundred endless chains.
	l.run("coordinator fit --target paced --chains 1 --warmup 20 --draws 10")
	l.run("coordinator cancel 2")

	server.signal(syscall.SIGTERM)
	server.exits(0)
	stopped := l.report("status 1")
	l.start(serve)
	l.start("PACE=40ms worker --name slow --slots 1 --token " + token + " --nats " + at)
	run := l.awaitStatus("a straggler", "1", func(r *shown.Run) bool { return len(r.Workers) == 2 && r.Workers[1].Straggler != "" })
	Says(t, l.run("coordinator status 1"), "straggler:", "times slower")
	if states := fmt.Sprint(stopped.State, " ", run.State, " ", l.report("status 2").State); states != "interrupted running cancelled" || run.Progress <= stopped.Progress {
		t.Errorf("the states are %s", states)
	}
}

func TestASecondTerminalReachesAPlainSweep(t *testing.T) {
	l, at := newLab(t), address()
	// This store's path is too long for a socket beside it.
	store := " --store " + strings.Repeat("long", 30) + ".db"
	l.start("PACE=1ms worker --slots 4 --token " + token + " --nats " + at)
	sweep := l.start("coordinator sweep --target paced --sampler malt --warmup 50 --draws 1000000 --workers 0 --token " + token + " --listen " + at + store)
	l.awaitStatus("draws", store, func(r *shown.Run) bool { return r.Cells[0].Draws > 100 })
	Says(t, l.run("coordinator summary"+store), "x[3]", "Provisional.")
	Says(t, l.run("coordinator export"+store), ".chain,.iteration,.draw,x[1]", "\n4,100,")
	Says(t, l.refuses(1, "coordinator fit --target gaussian"+store), "another command holds the store")
	Says(t, l.refuses(2, "coordinator delete 1"+store), "cancel it first")
	l.run("coordinator cancel" + store)
	sweep.exits(130)
	Says(t, l.run("coordinator status"+store), "cancelled", "resume 1")
}
