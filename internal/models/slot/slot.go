// Package slot is what one slot of a worker does with one task: it advances the chain for a lease, and reports each block.
package slot

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/cputime"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// LeaseTime is how long a task keeps a slot, and so how long other runs wait for it. An iteration that
	// is wanted is never cut short, so one that is slow overruns it.
	LeaseTime = 2 * time.Second
	// blockTime bounds the work that dies with a worker.
	blockTime = time.Second
)

// ErrUnwanted is the cause of a context's end when nobody wants the work in hand, which is then dropped and not handed in.
var ErrUnwanted = errors.New("the chain is no longer wanted from this worker")

// ErrWrongGradient marks a gradient that has failed its check at a chain's start.
var ErrWrongGradient = errors.New("the gradient is wrong")

// wrongGradient is [ErrWrongGradient] with the check's own message.
type wrongGradient struct{ error }

func (wrongGradient) Is(target error) bool { return target == ErrWrongGradient }

// Unwanted reports whether ctx has ended with [ErrUnwanted].
func Unwanted(ctx context.Context) bool { return errors.Is(context.Cause(ctx), ErrUnwanted) }

// A Runner is one slot's instance of a model.
type Runner interface {
	// Run advances the task's chain until it reaches its goal, the lease is up or ctx is done. It passes each block
	// to send, the last marked as such, and stops if send returns false. If it returns an error, it has sent no last
	// report, and the Runner must be closed.
	Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error
	// Close may be called more than once, and during a Run that is [Unwanted].
	Close()
}

// A Factory makes Runners of one model. It may be called concurrently.
type Factory func(context.Context) (Runner, error)

// InProcess is the Runner of a target in this process.
type InProcess struct {
	Target sampler.Target
	// CheckGradient has every chain compare the gradient with finite differences at its start.
	CheckGradient bool
}

// Close implements [Runner].
func (InProcess) Close() {}

// Run implements [Runner].
func (p InProcess) Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	return Protect(func() error { return p.run(ctx, task, send) })
}

func (p InProcess) run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	lease, cancel := context.WithTimeout(ctx, LeaseTime)
	defer cancel()
	target, err := withSelection(p.Target, task.Selection)
	if err != nil {
		return err
	}
	names := chain.Names(target)
	if task.NamesDigest != "" {
		if task.NamesDigest != wire.NamesDigest(names) {
			return errors.New("this worker's model has other parameters than the run's: give every worker the same build")
		}
		names = nil // the coordinator has them
	}
	c, err := openChain(p.Target, target, task)
	if err != nil {
		return err
	}
	if atStart := task.State.Counts == (chain.Counts{}); atStart && p.CheckGradient {
		if err := sampler.CheckGradient(p.Target, c.Position()); err != nil {
			return wrongGradient{err}
		}
	}
	stopWatching := context.AfterFunc(ctx, func() {
		if Unwanted(ctx) {
			c.Abandon()
		}
	})
	defer stopWatching()
	for {
		report := nextBlock(lease, c, task.Goal)
		if Unwanted(ctx) {
			return ErrUnwanted
		}
		report.Lease = task.Lease
		report.Names = names
		last := lease.Err() != nil || task.ReachedBy(report.Block.To.Counts)
		if last {
			report.Ending = wire.Returned
		}
		sent := send(report)
		if last || !sent {
			return nil
		}
		names = nil // only the first report carries them
	}
}

// nextBlock advances the chain towards the goal for up to blockTime, and times it.
func nextBlock(ctx context.Context, c *chain.Chain, goal wire.Goal) wire.Report {
	ctx, cancel := context.WithTimeout(ctx, blockTime)
	defer cancel()
	// Processor time is measured by thread.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	began, cpuBefore := time.Now(), cputime.Thread()
	var block chain.Block
	if goal.WarmupIterations > 0 {
		block = c.AdvanceWarmup(ctx, goal.WarmupIterations)
	} else {
		block = c.Advance(ctx, goal.Draws)
	}
	return wire.Report{Block: &block, Wall: time.Since(began), CPU: cputime.Thread() - cpuBefore}
}
