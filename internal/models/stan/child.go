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

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const childVariable = "MALTGRID_STAN_CHILD"

type model interface {
	sampler.Target
	chain.Reporter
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
	runtime.LockOSThread()
	c := &child{in: os.NewFile(3, "tasks"), out: os.NewFile(4, "reports")}
	fmt.Fprintln(os.Stderr, c.serve())
	os.Exit(1)
}

type child struct {
	in, out *os.File
	writing sync.Mutex
}

type job struct {
	ctx     context.Context
	message []byte
}

func (c *child) send(t frameType, payload []byte) {
	c.writing.Lock()
	err := writeFrame(c.out, t, payload)
	if c.writing.Unlock(); err != nil {
		os.Exit(0) // the parent is gone
	}
}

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
	if payload, err = json.Marshal(Description{m.Dim(), m.Names()}); err != nil {
		return err
	}
	c.send(readyFrame, payload)
	go c.showProgress()
	for {
		if err := c.run(m, <-jobs); err != nil {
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
	return slot.InProcess{Target: m}.Run(j.ctx, task, func(r wire.Report) bool {
		message, err := r.Encode()
		if err == nil {
			c.send(reportFrame, message)
		}
		return err == nil
	})
}

// listen ends the process when the parent is gone, even if the library hangs.
func (c *child) listen(jobs chan<- job) {
	for stop := func() {}; ; {
		t, payload, err := readFrame(c.in)
		if stop(); err != nil {
			os.Exit(0)
		}
		if t == taskFrame {
			ctx, cancel := context.WithCancel(context.Background())
			stop = cancel
			jobs <- job{ctx, payload}
		}
	}
}

func (c *child) showProgress() {
	last := calls.Load()
	for range time.Tick(100 * time.Millisecond) {
		if now := calls.Load(); now != last {
			last = now
			c.send(progressFrame, nil)
		}
	}
}
