//go:build unix

package test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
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
	dir, tmp string
	stdin    io.Reader
}

func newLab(t *testing.T) *lab {
	t.Parallel()
	return openLab(t)
}

func openLab(t *testing.T) *lab {
	// A short path keeps the socket beside the store.
	top := Must(os.MkdirTemp("", "lab"))(t)
	l := &lab{T: t, dir: filepath.Join(top, "w"), tmp: filepath.Join(top, "t")}
	Check(t, errors.Join(os.Mkdir(l.dir, 0o777), os.Mkdir(l.tmp, 0o777)))
	t.Cleanup(func() {
		if left, _ := os.ReadDir(l.tmp); len(left) > 0 {
			t.Errorf("a temporary file was left behind: %s", left[0].Name())
		}
		Check(t, os.RemoveAll(top))
	})
	return l
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

func (l *lab) write(name, content string) string {
	Check(l, os.WriteFile(l.path(name), []byte(content), 0o644))
	return l.path(name)
}

func (l *lab) read(name string) string { return string(Must(os.ReadFile(l.path(name)))(l)) }

type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type process struct {
	lab            *lab
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

var assignment = regexp.MustCompile(`^[A-Z_0-9]+=`)

// split cuts a command at spaces. Words that have spaces of their own follow in more.
func split(command string, more ...string) []string { return append(strings.Fields(command), more...) }

// start runs a command as a shell would, variables first. The test binary plays coordinator, worker and broker.
func (l *lab) start(command string, more ...string) *process {
	words := split(command, more...)
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MALTGRID_") })
	env = append(env, "TMPDIR="+l.tmp, "GORACE=atexit_sleep_ms=0 halt_on_error=1")
	for assignment.MatchString(words[0]) {
		env, words = append(env, words[0]), words[1:]
	}
	p := &process{lab: l, cmd: exec.Command(words[0], words[1:]...), exited: make(chan struct{})}
	if slices.Contains([]string{"coordinator", "worker", "broker"}, words[0]) {
		p.cmd.Path, p.cmd.Err, env = Must(os.Executable())(l), nil, append(env, "ROLE="+words[0])
	}
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr, p.cmd.WaitDelay = l.dir, env, l.stdin, &p.stdout, &p.stderr, time.Second
	Check(l, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.exited)
	}()
	l.Cleanup(func() {
		wasAlive := p.alive()
		p.kill()
		if said := p.stderr.String(); strings.Contains(said, "DATA RACE") || strings.Contains(said, "\npanic: ") {
			l.Errorf("%s crashed:\n%s", command, said)
		} else if l.Failed() && wasAlive && said != "" {
			l.Logf("%s said:\n%s", command, said[max(0, len(said)-1500):])
		}
	})
	return p
}

func (p *process) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) alive() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// exits waits for the process to end with the given status, and returns its stdout.
func (p *process) exits(status int) string {
	p.lab.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.lab.Fatalf("%q does not end", p.cmd.Args)
	}
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.lab.Fatalf("%q exits %d, want %d:\n%.3000s\n%.6000s", p.cmd.Args, got, status, &p.stdout, &p.stderr)
	}
	return p.stdout.String()
}

// says waits for a pattern on stderr, and returns its last group.
func (p *process) says(pattern string) string {
	p.lab.Helper()
	var match []string
	p.lab.await(pattern, func() bool {
		alive := p.alive()
		if match = regexp.MustCompile(pattern).FindStringSubmatch(p.stderr.String()); match == nil && !alive {
			p.lab.Fatalf("%q ended without saying %q:\n%s", p.cmd.Args, pattern, &p.stderr)
		}
		return match != nil
	})
	return match[len(match)-1]
}

func (l *lab) await(what string, ready func() bool) {
	l.Helper()
	for began, wait := time.Now(), 10*time.Millisecond; !ready(); wait = min(2*wait, 400*time.Millisecond) {
		if time.Sleep(wait); time.Since(began) > patience {
			l.Fatalf("gave up waiting for: %s", what)
		}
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

func (l *lab) same(got, want string) {
	l.Helper()
	if got != want || len(got) < 1000 {
		l.Errorf("the export of %d bytes differs from the undisturbed run's, of %d", len(got), len(want))
	}
}

var lastPort atomic.Int32

// address returns a free loopback address below the ephemeral ports, so that it stays free across restarts.
func address() string {
	for {
		port := 10_000 + (os.Getpid()*211+int(lastPort.Add(1)))%20_000
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil && listener.Close() == nil {
			return listener.Addr().String()
		}
	}
}

// A broker is a NATS server in a process of its own.
type broker struct {
	*process
	name, address, config string
}

const token = "test-token-3f9a"

const tokenAuth = `authorization { token: "` + token + `" }`

func (l *lab) newBroker(name, settings string) *broker {
	b := &broker{name: name, address: address()}
	b.config = l.write(name+".conf", fmt.Sprintf("server_name: %s\nlisten: %q\njetstream { store_dir: %q }\n%s\n", name, b.address, l.path(name), settings))
	b.process = l.start("broker", b.config)
	b.says("Server is ready")
	return b
}

func (b *broker) url() string { return "nats://" + b.address }

// flags are how the coordinator and workers reach a broker that has tokenAuth.
func (b *broker) flags() string { return " --nats " + b.url() + " --token " + token }

func (b *broker) restart(wipe bool) {
	if b.kill(); wipe {
		Check(b.lab, os.RemoveAll(b.lab.path(b.name)))
	}
	b.process = b.lab.start("broker", b.config)
	b.says("Server is ready")
}
