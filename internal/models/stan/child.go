package stan

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// childVariable is set in the environment of a process that is to be a child.
const childVariable = "MALTGRID_STAN_CHILD"

// The child's ends of the two pipes. [exec.Cmd.ExtraFiles] are numbered from 3.
const (
	childInDescriptor  = 3
	childOutDescriptor = 4
)

// progressEvery is far shorter than any sensible timeout, and long enough to cost nothing.
const progressEvery = 100 * time.Millisecond

// A model is a loaded library, as a chain sees it.
type model interface {
	sampler.Target
	chain.Reporter
	description() Description
	// Run runs a task, and adds the exceptions in the model's log to its reports.
	Run(context.Context, slot.InProcess, wire.Task, func(wire.Report) bool) error
}

// calls counts calls into the library. The child reports progress only while it rises.
var calls atomic.Uint64

// The child is this same program, started again. Taking over here, before any
// main, lets users' own workers run Stan models with no code of theirs.
func init() {
	if os.Getenv(childVariable) == "" {
		return
	}
	// A service manager signals every process. This one goes when its parent does.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM)
	runtime.LockOSThread() // the library is called from this thread alone
	c := &child{in: os.NewFile(childInDescriptor, "tasks"), out: os.NewFile(childOutDescriptor, "reports")}
	err := c.serve()
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

// A child is the far side of a [Process].
type child struct {
	in, out *os.File
	writing sync.Mutex
}

// A job is an encoded task, with a context that ends when the parent asks for a stop.
type job struct {
	ctx     context.Context
	message []byte
}

func (c *child) send(t frameType, payload []byte) {
	c.writing.Lock()
	err := writeFrame(c.out, t, payload)
	c.writing.Unlock()
	if err != nil {
		os.Exit(0) // the parent is gone
	}
}

// serve loads the model and then runs tasks for ever. It returns only if it cannot begin.
func (c *child) serve() error {
	_, payload, err := readFrame(c.in)
	if err != nil {
		return err
	}
	var s setup
	if err := codec.Decode(payload, s.code); err != nil {
		return err
	}
	jobs := make(chan job, 1)
	go c.listen(jobs)
	m, err := load(s)
	if err != nil {
		c.send(refusalFrame, []byte(err.Error()))
		return err
	}
	description, err := json.Marshal(m.description())
	if err != nil {
		return err
	}
	c.send(readyFrame, description)
	go c.showProgress()
	for {
		j := <-jobs
		if err := c.run(m, j); err != nil {
			c.send(refusalFrame, []byte(err.Error()))
		} else {
			c.send(doneFrame, nil)
		}
	}
}

func (c *child) run(m model, j job) error {
	task, err := wire.DecodeTask(j.message)
	if err != nil {
		return err
	}
	return m.Run(j.ctx, slot.InProcess{Target: m}, task, func(r wire.Report) bool {
		message, err := r.Encode()
		if err != nil {
			return false
		}
		c.send(reportFrame, message)
		return true
	})
}

// listen passes on the parent's tasks. It ends the process when the parent is gone, even if the library hangs.
func (c *child) listen(jobs chan<- job) {
	stopTask := func() {}
	for {
		t, payload, err := readFrame(c.in)
		stopTask() // whatever comes, be it a stop, the next task or the end of the pipe
		if err != nil {
			os.Exit(0)
		}
		if t == taskFrame {
			ctx, cancel := context.WithCancel(context.Background())
			stopTask = cancel
			jobs <- job{ctx, payload}
		}
	}
}

// showProgress tells the parent that calls into the library still return, so that silence means a hang.
func (c *child) showProgress() {
	last := calls.Load()
	for range time.Tick(progressEvery) {
		if now := calls.Load(); now != last {
			last = now
			c.send(progressFrame, nil)
		}
	}
}
