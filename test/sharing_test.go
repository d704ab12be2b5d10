//go:build unix

package test

import (
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// bulkyFit exports some 2 MB, which is more than pipes, sockets and buffers hold.
	bulkyFit = "coordinator fit --target gaussian --dim 50 --draws 500" + untuned
	briefFit = "coordinator fit --target gaussian --dim 2 --draws 100" + untuned
)

// holdStore starts a fit that has no worker, and so holds the store until it is stopped.
func (l *lab) holdStore() *process {
	holder := l.start(briefFit + " --workers 0")
	holder.says("no worker can join")
	return holder
}

// startPaged starts a command whose output is read as a pager does: a little, and the rest when finish is called.
func (l *lab) startPaged(command string) (finish func() string) {
	pager, stdout, err := os.Pipe()
	Check(l, err)
	p := &process{lab: l, cmd: l.command(split(command)), exited: make(chan struct{})}
	p.cmd.Stdout = stdout
	p.cmd.Stderr = &p.stderr
	Check(l, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // exits judges the status
		close(p.exited)
	}()
	l.Cleanup(func() {
		p.cleanUp(command)
		_ = pager.Close()
	})
	first := make([]byte, 1)
	Check(l, stdout.Close())
	Must(pager.Read(first))(l)
	return func() string {
		rest := Must(io.ReadAll(pager))(l)
		p.exits(0)
		return string(first) + string(rest)
	}
}

func TestAPausedPagerHoldsNobodyUp(t *testing.T) {
	l := newLab(t)
	l.run(bulkyFit)
	draws, page := l.run("coordinator export"), l.run("coordinator report -o -")

	finishExport := l.startPaged("coordinator export")
	finishReport := l.startPaged("coordinator report -o -")
	finishDevice := l.startPaged("coordinator export -o /dev/stdout")
	// These results are more than a pipe holds.
	finishFit := l.startPaged("coordinator fit --target gaussian --dim 300 --draws 10 --json" + untuned)
	holder := l.holdStore()
	finishServed := l.startPaged("coordinator export 1")
	l.run("coordinator cancel")
	holder.exits(130)

	l.same(finishExport(), draws)
	l.same(finishReport(), page)
	l.same(finishDevice(), draws+"Wrote /dev/stdout.\n")
	l.same(finishServed(), draws)
	if run := parse[*shown.Run](t, finishFit()); run.State != shown.Done {
		t.Errorf("the paged fit is %s", run.State)
	}

	cramped := l.start("DISK=100000 coordinator export 1")
	l.same(cramped.exits(0), draws)
	cramped.says("cannot keep the output in a temporary file")
}

// A halfAnswer breaks the connection in the middle of a large answer, after calling exit.
type halfAnswer struct {
	http.ResponseWriter
	room int
	exit func()
}

func (h *halfAnswer) Write(p []byte) (int, error) {
	if len(p) <= h.room {
		h.room -= len(p)
		return h.ResponseWriter.Write(p)
	}
	_, _ = h.ResponseWriter.Write(p[:h.room])
	h.exit()
	panic(http.ErrAbortHandler)
}

// runAsHolderExits runs a command against a holder of the store that exits partway through a download.
func (l *lab) runAsHolderExits(command string, more ...string) string {
	l.Helper()
	const sent = 20_000 // bytes: less than any download here, and more than a server buffers
	s := Must(store.Open(l.path("maltgrid.db"), store.Options{}))(l)
	socket := Must(api.ListenBeside(l.path("maltgrid.db")))(l)
	routes := (&api.Server{Coordinator: scheduler.New(s, zerolog.Nop())}).Handler()
	exit := func() {
		_ = socket.Close()
		_ = s.Close()
	}
	stop := api.Serve(socket, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/export") || strings.HasSuffix(r.URL.Path, "/report") {
			w = &halfAnswer{ResponseWriter: w, room: sent, exit: exit}
		}
		routes.ServeHTTP(w, r)
	}), io.Discard)
	defer stop(0)
	printed := l.run(command, more...)
	if _, err := s.RunIDs(); err == nil {
		l.Errorf("%s was not cut short", command)
	}
	return printed
}

func TestAnExportOutlivesTheStoresHolder(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --dim 10 --draws 300" + untuned)
	draws := l.run("coordinator export")
	l.same(l.runAsHolderExits("coordinator export"), draws)
	l.runAsHolderExits("coordinator export -o file.csv")
	l.same(l.read("file.csv"), draws)
	l.runAsHolderExits("ROLE=coordinator sh -c", `"$0" export > shell.csv`, Must(os.Executable())(t))
	l.same(l.read("shell.csv"), draws)
	l.same(l.runAsHolderExits("coordinator report -o -"), l.run("coordinator report -o -"))
	for _, format := range []string{"zarr", "stan-csv"} {
		l.run("coordinator export -o calm." + format + " --format " + format)
		l.runAsHolderExits("coordinator export -o cut." + format + " --format " + format)
		l.run("diff -r calm." + format + " cut." + format)
	}
	Says(t, l.run("coordinator export --format stan-csv -o o.csv"), "Wrote o_1.csv, o_2.csv, o_3.csv, o_4.csv.")
}

const (
	pipedFit  = "coordinator fit --data - --formula y~x --family linear --warmup 100 --draws 100"
	pipedData = "y,x\n1.2,1\n1.9,2\n3.3,3\n3.8,4\n5.4,5\n5.7,6\n"
)

func (l *lab) startPipedFit(flags string) *process {
	l.stdin = strings.NewReader(pipedData)
	defer func() { l.stdin = nil }()
	return l.start(pipedFit + flags)
}

func TestRunsInOneFolderTakeTurns(t *testing.T) {
	l := newLab(t)
	const sweep = "coordinator sweep --target gaussian --dim 2 --steps 2,3 --warmup 100 --draws 100"
	holder := l.holdStore()
	piped, swept := l.startPipedFit(" --json"), l.start(sweep+" --json")
	resumed, impatient := l.start("coordinator resume"), l.start(briefFit)
	for _, p := range []*process{piped, swept, resumed, impatient} {
		p.says("Waiting for run 1.*another --store.*coordinator cancel 1")
	}
	impatient.signal(syscall.SIGINT)
	impatient.exits(130)
	Says(t, l.refuses(2, "coordinator fit --target gaussian --chains 0"), "--chains")
	Says(t, l.refuses(2, "coordinator resume 9"), "no such run")

	holder.signal(syscall.SIGINT)
	holder.exits(130)
	Says(t, resumed.exits(0), "Run 1 (done)")
	pipedID, sweptID := parse[*shown.Run](t, piped.exits(0)).ID, parse[*shown.Run](t, swept.exits(0)).ID
	if runs := parse[api.Listing](t, l.run("coordinator list --json")).Runs; len(runs) != 3 {
		t.Errorf("the store has %d runs", len(runs))
	}
	l.holdsOnly("maltgrid.db")

	const calm = " --store calm.db"
	l.run(briefFit + calm)
	l.startPipedFit(calm).exits(0)
	l.run(sweep + calm)
	l.same(l.draws("1")+l.draws(pipedID)+l.draws(sweptID), l.draws("1"+calm)+l.draws("2"+calm)+l.draws("3"+calm))
}

func TestAWaitingRunJoinsAServerThatTakesTheStoreFirst(t *testing.T) {
	l := newLab(t)
	holder := l.holdStore()
	piped := l.startPipedFit("")
	piped.says("Waiting for run 1")
	// While the holder has the store, the waiting run has no lock that it could be suspended with.
	piped.signal(syscall.SIGSTOP)
	l.run("coordinator cancel")
	holder.exits(130)
	l.start("coordinator serve --http 127.0.0.1:0").says("Dashboard")
	piped.signal(syscall.SIGCONT)
	piped.exits(0)
	l.startPipedFit(" --store calm.db").exits(0)
	l.same(l.draws("2"), l.draws("--store calm.db"))
}
