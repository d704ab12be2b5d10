//go:build unix

package test

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// patience bounds every wait. It guards against hangs and is no measure of speed. A long -timeout raises it.
var patience = 8 * time.Minute

// A lab is a folder, and the processes that a test runs in it.
type lab struct {
	*testing.T
	dir   string    // where processes run
	tmp   string    // their TMPDIR
	stdin io.Reader // of the processes started from here on
}

// newLab opens a lab for a test that runs beside the others.
func newLab(t *testing.T) *lab {
	t.Parallel()
	return openLab(t)
}

// openLab opens a lab that is removed when the test ends. Its processes must leave no temporary file.
func openLab(t *testing.T) *lab {
	// A short path keeps the socket beside the store.
	top := Must(os.MkdirTemp("", "lab"))(t)
	l := &lab{T: t, dir: filepath.Join(top, "w"), tmp: filepath.Join(top, "t")}
	Check(t, os.Mkdir(l.dir, 0o777))
	Check(t, os.Mkdir(l.tmp, 0o777))
	t.Cleanup(func() {
		if left, _ := os.ReadDir(l.tmp); len(left) > 0 {
			t.Errorf("a temporary file was left behind: %s", left[0].Name())
		}
		Check(t, os.RemoveAll(top))
	})
	return l
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

// write makes a file and returns its path.
func (l *lab) write(name, content string) string {
	Check(l, os.WriteFile(l.path(name), []byte(content), 0o644))
	return l.path(name)
}

func (l *lab) read(name string) string { return string(Must(os.ReadFile(l.path(name)))(l)) }

// await polls, ever less often, until ready says so.
func (l *lab) await(what string, ready func() bool) {
	l.Helper()
	const firstPause, longestPause = 10 * time.Millisecond, 400 * time.Millisecond
	began := time.Now()
	pause := firstPause
	for !ready() {
		time.Sleep(pause)
		if time.Since(began) > patience {
			l.Fatalf("gave up waiting for: %s", what)
		}
		pause = min(2*pause, longestPause)
	}
}

// run runs a command that must succeed, and returns its stdout.
func (l *lab) run(command string, more ...string) string {
	l.Helper()
	return l.start(command, more...).exits(0)
}

// refuses runs a command that must fail, and returns its stderr.
func (l *lab) refuses(status int, command string, more ...string) string {
	l.Helper()
	p := l.start(command, more...)
	p.exits(status)
	return p.stderr.String()
}

// parse decodes a JSON document.
func parse[T any](t testing.TB, text string) (document T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		t.Fatalf("%v in:\n%.2000s", err, text)
	}
	return document
}

// report runs a coordinator command with --json.
func (l *lab) report(command string, more ...string) *shown.Run {
	l.Helper()
	return parse[*shown.Run](l, l.run("coordinator "+command+" --json", more...))
}

// awaitStatus polls status until ready says so. The store need not exist yet.
func (l *lab) awaitStatus(what, args string, ready func(*shown.Run) bool) (run *shown.Run) {
	l.Helper()
	l.await(what, func() bool {
		// Asking the store's holder directly spares a process for each look.
		if holder := api.Beside(l.path("maltgrid.db")); holder != nil {
			defer holder.Close()
			if args == "" {
				var err error
				run, err = holder.Show(l.Context(), "latest", shown.View{})
				return err == nil && ready(run)
			}
		}
		p := l.start("coordinator status --json " + args)
		<-p.exited
		run = new(shown.Run)
		return json.Unmarshal([]byte(p.stdout.String()), run) == nil && ready(run)
	})
	return run
}

// advances waits until the latest run has stored more than it has now.
func (l *lab) advances() {
	l.Helper()
	from := l.awaitStatus("a run", "", func(*shown.Run) bool { return true }).Progress
	l.awaitStatus("progress", "", func(r *shown.Run) bool { return r.Progress > from })
}

// draws returns the CSV export of every cell of a finished run.
func (l *lab) draws(args string) (all string) {
	l.Helper()
	run := l.report("status " + args)
	if run.State != shown.Done {
		l.Fatalf("run %s is %s", run.ID, run.State)
	}
	for cell := range run.Cells {
		all += l.run(fmt.Sprintf("coordinator export %s --cell %d", args, cell))
	}
	return all
}

// same requires two exports to be equal, and to hold draws.
func (l *lab) same(got, want string) {
	l.Helper()
	const shortestExport = 1000 // bytes; two bare headers would be equal too
	if got != want || len(got) < shortestExport {
		l.Errorf("the export of %d bytes differs from the undisturbed run's, of %d", len(got), len(want))
	}
}

// Ports for tests lie below 32768, where Linux's ephemeral ones begin.
const (
	lowestPort = 10_000
	portCount  = 20_000
	portStride = 211 // keeps apart the ports of test binaries whose process IDs are close
)

var lastPort atomic.Int32

// address returns a free loopback address below the ephemeral ports, so that it stays free across restarts.
func address() string {
	for {
		port := lowestPort + (os.Getpid()*portStride+int(lastPort.Add(1)))%portCount
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err != nil {
			continue
		}
		if err := listener.Close(); err == nil {
			return listener.Addr().String()
		}
	}
}

// noStoreWasMade requires that the default store does not exist.
func (l *lab) noStoreWasMade() {
	l.Helper()
	if _, err := os.Stat(l.path("maltgrid.db")); err == nil {
		l.Error("a store was made")
	}
}

// holdsOnly requires the folder to hold these files, which are given in order of name, and no others.
func (l *lab) holdsOnly(names ...string) {
	l.Helper()
	if left := l.run("ls -A"); left != strings.Join(names, "\n")+"\n" {
		l.Errorf("the folder holds:\n%s", left)
	}
}
