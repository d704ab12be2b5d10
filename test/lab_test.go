//go:build unix

package test

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// patience bounds every wait. It guards against hangs and is no measure of speed. A long -timeout raises it.
var patience = 8 * time.Minute

// A lab is a folder, and the processes that a test runs in it.
type lab struct {
	*testing.T
	dir   string    // where processes run
	tmp   string    // their TMPDIR
	stdin io.Reader // of the processes started from here on

	// The processes that have been cleaned up, and their CPU time. With -v, these show which tests make the suite slow.
	processes int
	cpu       time.Duration
}

// busyLabs holds a token for each lab from newLab that is open. Three for each core keep the cores busy while some tests wait.
var busyLabs = make(chan struct{}, 3*runtime.GOMAXPROCS(0))

// newLab opens a lab for a test that mostly computes. A few such tests run side by side.
func newLab(t *testing.T) *lab {
	t.Parallel()
	busyLabs <- struct{}{}
	t.Cleanup(func() { <-busyLabs })
	return openLab(t)
}

// newEarlyLab opens a lab for a test that takes long, most often because it waits for a lease to run out.
// All such tests start at once, so that their waits overlap and none is left running alone at the end.
func newEarlyLab(t *testing.T) *lab {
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
		t.Logf("%d processes took %.2f s of CPU", l.processes, l.cpu.Seconds())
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
	const firstPause, longestPause = 10 * time.Millisecond, 200 * time.Millisecond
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
