// Package slot carries out one task on a target, in a worker or in its child process.
package slot

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/support/cputime"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// Length is how long a task keeps a slot. It bounds the wait of other runs and of a cancel.
	Length = 2 * time.Second
	// blockTime bounds the work that dies with a worker.
	blockTime = time.Second
)

// ErrCrashed marks a model that broke down, so that its target must not be used again.
var ErrCrashed = errors.New("the model crashed")

// NamesDigest identifies a list of parameter names.
func NamesDigest(names []string) string {
	if len(names) == 0 {
		return ""
	}
	sum := sha256.Sum256([]byte(strings.Join(names, "\x00")))
	return hex.EncodeToString(sum[:8])
}

// Protect runs users' code and turns its panic into [ErrCrashed].
func Protect(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: panic: %v%s", ErrCrashed, p, panicSite())
		}
	}()
	return f()
}

func panicSite() string {
	callers := make([]uintptr, 16)
	for frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers)]); ; {
		frame, more := frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") {
			return fmt.Sprintf(" (at %s:%d)", frame.File, frame.Line)
		}
		if !more {
			return ""
		}
	}
}

// Run advances the task's chain until it has its draws, the lease is up or ctx is
// done. It passes each block to send, the last marked as such, and stops if send
// returns false. If it returns an error, it has sent no last report.
func Run(ctx context.Context, task bus.Task, target sampler.Target, send func(bus.Report) bool) error {
	ctx, cancel := context.WithTimeout(ctx, Length)
	defer cancel()
	return Protect(func() error {
		report := bus.Report{Lease: task.Lease}
		if names := chain.Names(target); task.Names == "" {
			report.Names = names
		} else if task.Names != NamesDigest(names) {
			return errors.New("this worker's model has other parameters than the run's: give every worker the same build")
		}
		c, err := chain.Open(target, task.Spec, task.State)
		if err != nil {
			return err
		}
		if task.Model.Kind == bus.Registered(task.Model.Target) && task.State.Counts == (chain.Counts{}) {
			if err := sampler.CheckGradient(target, c.Position()); err != nil {
				return err
			}
		}
		for {
			advance(ctx, c, task.Draws, &report)
			if ctx.Err() != nil || report.Block.To.Draws >= task.Draws {
				report.Ending = bus.Returned
			}
			if !send(report) || report.Ending != "" {
				return nil
			}
			report.Names = nil
		}
	})
}

func advance(ctx context.Context, c *chain.Chain, draws int, report *bus.Report) {
	ctx, cancel := context.WithTimeout(ctx, blockTime)
	defer cancel()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	began, cpu := time.Now(), cputime.Thread()
	report.Block = new(c.Advance(ctx, draws))
	report.Wall, report.CPU = time.Since(began), cputime.Thread()-cpu
}
