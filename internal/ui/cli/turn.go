package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// holderRetry is short enough that a store is taken as soon as it is free, to a user's eye.
	holderRetry = 50 * time.Millisecond
	// retriesApart is the longest pause after a try, as a multiple of the time that the try took. A try checks the file under a shared
	// lock, so commands that tried without such pauses could keep each other out of a large store for ever.
	retriesApart = 8
	// quietWait passes without a word, as it covers a holder that is just starting or ending.
	quietWait = time.Second
	// holderPatience outlasts a holder that waits for its broker, or lets an export finish, and meanwhile does not answer.
	holderPatience = max(brokerPatience, secondTerminalGrace) + 10*time.Second
	// probeTimeout keeps a holder that is suspended from being waited for in silence.
	probeTimeout = 2 * time.Second
)

// A wait says how a command waits for a store that another process holds.
type wait struct {
	// patience is how long it may last, or 0 for no limit.
	patience time.Duration
	// suits reports whether a holder that answers can do what the command needs.
	suits func(*api.Client) bool
	// notice tells the user what is waited for, and what else they can do.
	notice func() string
}

// awaitStore returns either the store, or a client of a holder that suits.
func (in *invocation) awaitStore(mode access, w wait) (*api.Client, *store.Store, error) {
	began := time.Now()
	told := false
	for {
		tried := time.Now()
		s, err := store.Open(in.Store, store.Options{ReadOnly: mode == reading})
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			err = usage(err)
		}
		if !errors.Is(err, store.ErrLocked) {
			return nil, s, err
		}
		pause := holderRetry + rand.N(holderRetry+retriesApart*time.Since(tried))
		if client := api.Beside(in.Store); client != nil {
			if w.suits(client) {
				return client, nil, nil
			}
			client.Close()
		}
		if w.patience > 0 && time.Since(began) > w.patience {
			return nil, nil, fmt.Errorf("%w and does not answer: wait for it to finish, or use another --store", err)
		}
		if !told && time.Since(began) > quietWait {
			told = true
			in.console.sayf("%s", w.notice())
		}
		select {
		case <-time.After(pause):
		case <-in.ctx.Done():
			return nil, nil, in.ctx.Err()
		}
	}
}

// awaitTurn is for a command that runs chains. It waits, however long that takes,
// until it has the store to itself or the store's holder is one that takes runs.
func (in *invocation) awaitTurn() (*api.Client, *store.Store, error) {
	return in.awaitStore(writing, wait{suits: in.takesRuns, notice: in.turnNotice})
}

// takesRuns reports whether the store's holder answers, and stays to finish the runs that it is sent.
func (in *invocation) takesRuns(holder *api.Client) bool {
	ctx, cancel := context.WithTimeout(in.ctx, probeTimeout)
	defer cancel()
	return holder.Accepts(ctx)
}

func (in *invocation) turnNotice() string {
	const advice = "This one starts when the store is free; Ctrl-C gives up. " +
		"To run side by side, use another --store, or start runs under coordinator serve."
	if id := in.holdersRun(); id != "" {
		return fmt.Sprintf("Waiting for run %s, whose command holds the store %s. %s To stop run %[1]s: %[4]s",
			id, in.Store, advice, in.command("cancel", id))
	}
	return fmt.Sprintf("Waiting for another command, such as an export, that holds the store %s. %s", in.Store, advice)
}

// holdersRun returns the ID of the run that the store's holder is running, or "" if it does not tell of one.
func (in *invocation) holdersRun() string {
	holder := api.Beside(in.Store)
	if holder == nil {
		return ""
	}
	defer holder.Close()
	ctx, cancel := context.WithTimeout(in.ctx, probeTimeout)
	defer cancel()
	listing, _ := holder.List(ctx) // a failure lists nothing
	for _, run := range listing.Runs {
		if run.State == shown.Running {
			return run.ID
		}
	}
	return ""
}
