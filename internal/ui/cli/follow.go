package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// serverPatience is how long a client waits for a server that may be restarting.
const serverPatience = time.Minute

// follow shows a run's progress until it ends, and then its results. The host is nil if another process runs it.
func (in *invocation) follow(client *api.Client, h *host, id string, flags *runFlags) error {
	if flags.Detach {
		run, err := client.Show(in.ctx, id, shown.View{})
		if err != nil {
			return err
		}
		return emit(in, run, func(p *page) { p.linef("Run %s is submitted. Follow it with: %s", id, in.command("status", id)) })
	}
	status, err := in.await(client, id)
	resume := in.command(append([]string{"resume", id}, flags.words()...)...)
	switch {
	case in.ctx.Err() != nil && h == nil:
		in.console.sayf("Run %s goes on at the server. Stop it with: %s", id, in.command("cancel", id))
		return exitError{status: exitInterrupted}
	case in.ctx.Err() != nil:
		run, err := client.Show(context.WithoutCancel(in.ctx), id, shown.View{})
		if h.close(); err == nil && in.JSON {
			run.State, run.Waiting = shown.Interrupted, ""
			_ = emit(in, run, nil)
		}
		in.console.sayf("Run %s is interrupted, and its draws so far are stored. Go on with: %s", id, resume)
		return exitError{status: exitInterrupted}
	case err != nil:
		return err
	}

	run, err := client.Show(in.ctx, id, shown.View{})
	if err != nil {
		return err
	}
	finished := status.State == shown.Done || status.State == shown.Failed
	if finished || in.JSON {
		var posterior *shown.Cell
		if len(run.Cells) == 1 {
			posterior = &run.Cells[0]
		}
		err = emit(in, run, func(p *page) {
			if p.results(run, posterior); posterior == nil && run.Best().Converged {
				p.linef("For its posterior: %s", in.command("summary", id))
			}
		})
	}
	switch {
	case err != nil || status.State == shown.Done:
		return err
	case status.State == shown.Failed:
		return fmt.Errorf("in run %s, %s", id, firstFailure(run))
	case status.State == shown.Cancelled:
		return exitError{exitInterrupted, fmt.Errorf("run %s was cancelled; its draws so far are stored, and it goes on with: %s", id, resume)}
	}
	return fmt.Errorf("run %s stopped: %s. What it has stored is kept; mend the cause and go on with: %s", id, status.Error, resume)
}

func firstFailure(run *shown.Run) string {
	for _, c := range run.Cells {
		if c.FailedChains > 0 {
			return fmt.Sprintf("cell %d: %s", c.Cell, c.Problems[0])
		}
	}
	return "a chain failed"
}

// await returns a run's status once it has ended.
func (in *invocation) await(client *api.Client, id string) (shown.Status, error) {
	m := &meter{console: in.console}
	defer m.clear()
	for answered := time.Now(); ; {
		status, err := client.Status(in.ctx, id, 250*time.Millisecond)
		// A server that is shutting down, or has just come up, calls its runs interrupted with no error.
		away := errors.Is(err, api.ErrUnreachable) || err == nil && status.State == shown.Interrupted && status.Error == ""
		switch {
		case away && time.Since(answered) < serverPatience && in.ctx.Err() == nil:
			m.update(shown.Status{ID: id, Progress: m.last, Waiting: "waiting for the coordinator"})
			time.Sleep(250 * time.Millisecond)
		case err != nil || status.State != shown.Running:
			return status, err
		default:
			answered = time.Now()
			m.update(status)
		}
	}
}
