package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

const (
	// serverPatience is how long a client waits for a server that may be restarting.
	serverPatience = time.Minute
	// pollEvery is often enough for the progress display to look live.
	pollEvery = 250 * time.Millisecond
)

// follow shows a run's progress until it ends, and then its results. The host is nil if another process runs it.
func (in *invocation) follow(client *api.Client, h *host, id string, flags *runFlags) error {
	if flags.Detach {
		return in.showSubmitted(client, id)
	}
	status, err := in.await(client, id, &meter{console: in.console, asJSON: flags.ProgressJSON})
	switch {
	case in.interrupted() && h == nil:
		in.offer(fmt.Sprintf("Run %s goes on at the server. Stop it with", id), "cancel", id).write(in.console.sayf)
		return exitError{status: exitInterrupted}
	case in.interrupted():
		in.stopHosting(client, h, id)
		in.offerResume(fmt.Sprintf("Run %s is interrupted, and its draws so far are stored. Go on with", id), id, flags)
		return exitError{status: exitInterrupted}
	case err != nil:
		return err
	}

	run, err := client.Show(in.ctx, id, shown.View{})
	if err != nil {
		return err
	}
	if hasFolds(run) {
		kfold, err := client.KFold(in.ctx, id)
		if err != nil {
			return err
		}
		return in.showFolds(kfold)
	}
	if status.Finished() || in.JSON {
		if err := in.showResults(run, id, flags.listFlags); err != nil {
			return err
		}
	}
	switch status.State {
	case shown.Done:
		return nil
	case shown.Failed:
		return fmt.Errorf("in run %s, %s", id, firstFailure(run))
	case shown.Cancelled:
		in.offerResume(fmt.Sprintf("coordinator: run %s was cancelled; its draws so far are stored, and it goes on with", id), id, flags)
		return exitError{status: exitInterrupted}
	default:
		in.offerResume(fmt.Sprintf("coordinator: run %s stopped: %s. What it has stored is kept; mend the cause and go on with",
			id, status.Error), id, flags)
		return exitError{status: exitFailure}
	}
}

// offerResume prints the command that goes on with a run, on the same fleet.
func (in *invocation) offerResume(lead, id string, flags *runFlags) {
	resume := in.offer(lead, append([]string{"resume", id}, flags.words()...)...)
	if in.Server == "" && flags.holdSecrets() {
		resume.reminder = "It needs the broker's token or password too, given as before."
	}
	resume.write(in.console.sayf)
}

func (in *invocation) showSubmitted(client *api.Client, id string) error {
	run, err := client.Show(in.ctx, id, shown.View{})
	if err != nil {
		return err
	}
	return emit(in, run, func(p *page) {
		in.offer(fmt.Sprintf("Run %s is submitted. Follow it with", id), "status", id).write(p.linef)
	})
}

// stopHosting closes the host after Ctrl-C. With --json it still prints the one document that is owed.
func (in *invocation) stopHosting(client *api.Client, h *host, id string) {
	run, err := client.Show(context.WithoutCancel(in.ctx), id, shown.View{}) // while there is a host to answer
	h.close()
	if err == nil && in.JSON {
		run.State = shown.Interrupted
		run.Waiting = ""
		_ = emit(in, run, nil)
	}
}

// showResults gives the posterior of a run of one cell, and for several the command that does.
func (in *invocation) showResults(run *shown.Run, id string, list listFlags) error {
	return emit(in, run, func(p *page) {
		if len(run.Cells) == 1 {
			p.results(run, &run.Cells[0], list)
			return
		}
		p.results(run, nil, list)
		if run.Best().Converged {
			in.offer("For its posterior", "summary", id).write(p.linef)
		}
	})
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
func (in *invocation) await(client *api.Client, id string, m *meter) (shown.Status, error) {
	defer m.clear()
	lastAnswer := time.Now()
	for {
		status, err := client.Status(in.ctx, id, pollEvery)
		switch {
		case serverIsAway(status, err) && time.Since(lastAnswer) < serverPatience && !in.interrupted():
			m.update(shown.Status{ID: id, Progress: m.progress, Waiting: "waiting for the coordinator"}, time.Now())
			time.Sleep(pollEvery)
		case err != nil || status.State != shown.Running:
			return status, err
		default:
			lastAnswer = time.Now()
			m.update(status, lastAnswer)
		}
	}
}

// serverIsAway reports whether an answer is that of a server that may be restarting.
// One that is shutting down, or has just come up, calls its runs interrupted with no error.
func serverIsAway(status shown.Status, err error) bool {
	if err != nil {
		return errors.Is(err, api.ErrUnreachable)
	}
	return status.State == shown.Interrupted && status.Error == ""
}
