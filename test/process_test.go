//go:build unix

package test

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// An output collects what a process prints, and may be read meanwhile.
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

// A process is a started command. It is killed when its test ends.
type process struct {
	lab            *lab
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

// assignment matches a word that sets a variable, such as PACE=5ms.
var assignment = regexp.MustCompile(`^[A-Z_0-9]+=`)

// split cuts a command at spaces. Words that have spaces of their own follow in more.
func split(command string, more ...string) []string { return append(strings.Fields(command), more...) }

// start runs a command as a shell would, variables first. The test binary plays coordinator, worker and broker.
func (l *lab) start(command string, more ...string) *process {
	p := &process{lab: l, cmd: l.command(split(command, more...)), exited: make(chan struct{})}
	p.cmd.Stdout = &p.stdout
	p.cmd.Stderr = &p.stderr
	Check(l, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // exits judges the status
		close(p.exited)
	}()
	l.Cleanup(func() { p.cleanUp(command) })
	return p
}

// isPlayed reports whether the test binary plays a program.
func isPlayed(program string) bool {
	return slices.Contains([]string{"coordinator", "worker", "broker"}, program)
}

// command prepares a command to run in the lab, deaf to the MALTGRID_ variables of whoever runs the tests.
func (l *lab) command(words []string) *exec.Cmd {
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MALTGRID_") })
	env = append(env, "TMPDIR="+l.tmp, "GORACE=atexit_sleep_ms=0 halt_on_error=1")
	if !RaceDetectorIsOn() && slices.ContainsFunc(words, isPlayed) {
		// The tests fill every core between them, and a process that has one thread wastes no time in waking others.
		env = append(env, "GOMAXPROCS=1")
	}
	for assignment.MatchString(words[0]) {
		env = append(env, words[0])
		words = words[1:]
	}
	program := words[0]
	cmd := exec.Command(program, words[1:]...)
	if isPlayed(program) {
		cmd.Path = Must(os.Executable())(l)
		cmd.Err = nil // the program need not be on the PATH
		env = append(env, "ROLE="+program)
	}
	cmd.Dir = l.dir
	cmd.Env = env
	cmd.Stdin = l.stdin
	cmd.WaitDelay = time.Second // a child of the process may hold its pipes open
	return cmd
}

// cleanUp kills the process, and fails the test if it had crashed. For a test that failed otherwise, it logs its last words.
func (p *process) cleanUp(command string) {
	const lastWords = 1500 // bytes, or about a screen
	wasAlive := p.alive()
	p.kill()
	p.lab.cpu += p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
	p.lab.processes++
	said := p.stderr.String()
	switch {
	case strings.Contains(said, "DATA RACE") || strings.Contains(said, "\npanic: "):
		p.lab.Errorf("%s crashed:\n%s", command, said)
	case p.lab.Failed() && wasAlive && said != "":
		p.lab.Logf("%s said:\n%s", command, said[max(0, len(said)-lastWords):])
	}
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

// requireAlive ends the test if the process has ended, so that nothing waits in vain for its work.
func (p *process) requireAlive() {
	p.lab.Helper()
	if !p.alive() {
		p.lab.Fatalf("%q ended with %v:\n%.6000s", p.cmd.Args, p.cmd.ProcessState, &p.stderr)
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
		alive := p.alive() // asked first, so that all a dead process said is searched
		match = regexp.MustCompile(pattern).FindStringSubmatch(p.stderr.String())
		if match == nil && !alive {
			p.lab.Fatalf("%q ended without saying %q:\n%s", p.cmd.Args, pattern, &p.stderr)
		}
		return match != nil
	})
	return match[len(match)-1]
}
