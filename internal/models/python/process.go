package python

import (
	"bufio"
	"cmp"
	"context"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

// driver is the child's program. It also describes what passes between the two.
//
//go:embed driver.py
var driver string

// The first word of a request.
const (
	askDensity = iota
	askCPUTime
	askStart
	askReport
)

// defaultLoadTimeout is many times the longest compilation that has been seen, of about a minute.
const defaultLoadTimeout = 30 * time.Minute

// briefWait is a few times the cost of sleeping and being woken. The parent polls for an answer for that long, and then sleeps.
const briefWait = 100 * time.Microsecond

// maxText is above the names of the most parameters, and bounds what a garbled length can claim.
const maxText = 64 << 20

// defaultVariables keep a slot to one core, and its sums and sets in one order. The user's own settings win.
var defaultVariables = []string{"OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1", "PYTHONHASHSEED=0"}

// A setup is all that a child needs to load its model.
type setup struct {
	name, folder string
	source, data []byte
	// forChains has the child compile the model, and call its functions once, before it counts as loaded.
	forChains bool
}

// A description is what a model says of itself.
type description struct {
	Title string `json:"title"`
	Dim   int    `json:"dim"`
	// Names are those of the reported values, the last Derived of which are not parameters.
	Names   []string `json:"names"`
	Derived int      `json:"derived"`
	// Starts and Reports say that the model has a function for its starting points, and one for its reported values.
	Starts         bool     `json:"starts"`
	Reports        bool     `json:"reports"`
	TrustsGradient bool     `json:"trusts_gradient"`
	Requirements   []string `json:"requirements"`
}

// needs returns what a worker must have to run the model.
func (d description) needs() (needs []wire.Ability) {
	if d.Starts || d.Reports || len(d.Requirements) > 0 {
		needs = append(needs, wire.PythonHooks)
	}
	for _, requirement := range d.Requirements {
		needs = append(needs, wire.PackageAbility(requirement))
	}
	return needs
}

func (s *setup) code(c *codec.Coder) {
	c.String(&s.name)
	c.Bytes(&s.source)
	c.Bytes(&s.data)
	c.String(&s.folder)
	purpose := "check"
	if s.forChains {
		purpose = "chains"
	}
	c.String(&purpose)
}

// A process is an interpreter that has loaded one model, and answers one request at a time.
type process struct {
	description

	cmd     *exec.Cmd
	pipes   native.Pipes
	replies *bufio.Reader
	// lastAnswer is how long the last answer took to begin.
	lastAnswer  time.Duration
	stderr      native.CrashLog
	timeout     time.Duration
	loadTimeout time.Duration
	// edges counts the starts and the ends of requests, so it is odd during one.
	// A timer for each request would cost more than the request.
	edges   atomic.Uint64
	hung    atomic.Bool
	closed  chan struct{}
	closing sync.Once
}

// start loads a model in a new child. A timeout of 0 is the default.
func start(ctx context.Context, s setup, timeout, loadTimeout time.Duration) (*process, error) {
	program, err := interpreter.Find()
	if err != nil {
		return nil, err
	}
	p := &process{timeout: native.Timeout(timeout), loadTimeout: cmp.Or(loadTimeout, defaultLoadTimeout), closed: make(chan struct{})}
	if err := p.spawn(program); err != nil {
		return nil, fmt.Errorf("%w: starting %s: %w", slot.ErrCrashed, program, err)
	}
	stopWatching := context.AfterFunc(ctx, p.Close)
	defer stopWatching()
	go p.watch()
	err = p.load(s)
	if errors.Is(err, native.ErrHung) {
		err = fmt.Errorf("%w: %w, with the model not loaded in %v (--load-timeout sets that limit)", slot.ErrCrashed, native.ErrHung, p.loadTimeout)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *process) spawn(program string) error {
	p.cmd = native.Command(&p.stderr, program, "-c", driver, strconv.Itoa(wire.MaxDim))
	p.cmd.Env = slices.Concat(defaultVariables, p.cmd.Env)
	var err error
	p.pipes, err = native.StartWithPipes(p.cmd, newPipe, func(childIn, childOut *os.File) {
		p.cmd.Stdin = childIn
		p.cmd.Stdout = childOut
	})
	p.replies = bufio.NewReader(p.pipes.FromChild)
	return err
}

func (p *process) load(s setup) error {
	var length [codec.WordBytes]byte
	raised, err := p.ask(codec.Append(nil, s.code), length[:])
	if err != nil || raised != nil {
		return errors.Join(raised, err)
	}
	described, err := p.readText(binary.LittleEndian.Uint64(length[:]))
	if err != nil {
		return p.failure()
	}
	return json.Unmarshal(described, &p.description)
}

// ask sends a request and fills the answer, unless the model raised an exception. After an error, the process is closed.
func (p *process) ask(request, answer []byte) (raised, err error) {
	p.edges.Add(1)
	defer p.edges.Add(1)
	_, _ = p.pipes.ToChild.Write(request) // A child that died shows when it is read from.
	asked := time.Now()
	if p.lastAnswer < briefWait {
		awaitBriefly(p.pipes.FromChild, asked.Add(briefWait))
	}
	var word [codec.WordBytes]byte
	if _, err := io.ReadFull(p.replies, word[:]); err != nil {
		return nil, p.failure()
	}
	p.lastAnswer = time.Since(asked)
	if length := binary.LittleEndian.Uint64(word[:]); length > 0 {
		message, err := p.readText(length)
		if err != nil {
			return nil, p.failure()
		}
		return errors.New(string(message)), nil
	}
	if _, err := io.ReadFull(p.replies, answer); err != nil {
		return nil, p.failure()
	}
	return nil, nil
}

// watch ends a child that takes too long over a request. The first, which loads the model, has a limit of its own.
func (p *process) watch() {
	const looksPerTimeout, loading = 8, 1
	interval := max(min(p.timeout, p.loadTimeout)/looksPerTimeout, time.Millisecond)
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	// The time is counted in looks, so that a machine that has slept does not wake to a timeout.
	last, waited := uint64(0), time.Duration(0)
	for {
		select {
		case <-p.closed:
			return
		case <-ticker.C:
		}
		now, limit := p.edges.Load(), p.timeout
		if now == loading {
			limit = p.loadTimeout
		}
		waited += interval
		if idle := now%2 == 0; idle || now != last {
			last, waited = now, 0
		}
		if waited >= limit {
			p.hung.Store(true)
			p.Close()
		}
	}
}

func (p *process) readText(length uint64) ([]byte, error) {
	if length > maxText {
		return nil, codec.ErrMalformed
	}
	text := make([]byte, length)
	_, err := io.ReadFull(p.replies, text)
	return text, err
}

// failure says why the child has stopped answering.
func (p *process) failure() error {
	p.Close() // which waits for the last of its stderr, and for its status
	if p.hung.Load() {
		return native.HungInACall(p.timeout)
	}
	return native.Died(p.cmd, &p.stderr)
}

// Close ends the child and waits for it.
func (p *process) Close() {
	p.closing.Do(func() {
		close(p.closed)
		native.Kill(p.cmd)
		_ = p.cmd.Wait()
		p.pipes.Close()
	})
}
