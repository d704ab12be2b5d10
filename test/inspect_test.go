//go:build unix

package test

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/ui/export"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// The helpers in this file read a lab's runs through the API, as the commands do, but from within the test's own process.
// Starting a process for each look would take a fifth of the suite's time.

// locate reads the arguments with which a command would name a run: an ID, --store PATH, both or neither.
func (l *lab) locate(args string) (id, storePath string) {
	id, name, _ := strings.Cut(args, "--store")
	return cmp.Or(strings.TrimSpace(id), "latest"), l.path(cmp.Or(strings.TrimSpace(name), "maltgrid.db"))
}

// withClient calls use with a client of the process that holds a store, or else of the store itself.
func withClient(storePath string, use func(*api.Client) error) error {
	if holder := api.Beside(storePath); holder != nil {
		defer holder.Close()
		return use(holder)
	}
	s, err := store.Open(storePath, store.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	defer s.Close()
	client := api.InProcess(&api.Server{Coordinator: scheduler.New(s, zerolog.Nop())})
	defer client.Close()
	return use(client)
}

// inspect is withClient for a call that must succeed. It waits out a holder that is starting or exiting.
func (l *lab) inspect(storePath string, use func(*api.Client) error) {
	l.Helper()
	var err error
	l.await("the store "+storePath, func() bool {
		err = withClient(storePath, use)
		return !errors.Is(err, store.ErrLocked) && !errors.Is(err, api.ErrUnreachable)
	})
	Check(l, err)
}

// status returns what the status command would print with --json.
func (l *lab) status(args string) (run *shown.Run) {
	l.Helper()
	id, storePath := l.locate(args)
	l.inspect(storePath, func(client *api.Client) (err error) {
		run, err = client.Show(l.Context(), id, shown.View{})
		return err
	})
	return run
}

// awaitStatus polls a run's status until ready says so. The store need not exist yet.
func (l *lab) awaitStatus(what, args string, ready func(*shown.Run) bool) (run *shown.Run) {
	l.Helper()
	l.await(what, func() bool {
		id, storePath := l.locate(args)
		err := withClient(storePath, func(client *api.Client) (err error) {
			run, err = client.Show(l.Context(), id, shown.View{})
			return err
		})
		return err == nil && ready(run)
	})
	return run
}

// awaitPrintedStatus is awaitStatus by the status command, for arguments that only the command can follow, such as --server.
func (l *lab) awaitPrintedStatus(what, args string, ready func(*shown.Run) bool) (run *shown.Run) {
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

// exported returns the export of one cell. A format of several files comes as a zip archive.
func (l *lab) exported(args string, cell int, format export.Format) string {
	l.Helper()
	id, storePath := l.locate(args)
	var content strings.Builder
	l.inspect(storePath, func(client *api.Client) error {
		content.Reset()
		_, err := client.Export(l.Context(), &content, id, export.Options{Format: format}, &cell)
		return err
	})
	return content.String()
}

// draws returns the CSV export of every cell of a finished run.
func (l *lab) draws(args string) (all string) {
	l.Helper()
	run := l.status(args)
	if run.State != shown.Done {
		l.Fatalf("run %s is %s", run.ID, run.State)
	}
	for cell := range run.Cells {
		all += l.exported(args, cell, export.CSV)
	}
	return all
}

// same requires two exports to be equal, and to hold draws.
func (l *lab) same(got, want string) {
	l.Helper()
	const shortestExport = 1000 // bytes; two bare headers would be equal too
	if got != want || len(got) < shortestExport {
		l.Errorf("the export of %d bytes differs from the undisturbed run's, of %d", len(got), len(want))
	}
}

// An undisturbedRun holds the draws that a command gives when nothing goes wrong. They are "" until a test has made them.
type undisturbedRun struct {
	mu    sync.Mutex
	draws string
}

// undisturbedRuns maps a command, with the digests of the files that it names, to its *undisturbedRun.
var undisturbedRuns sync.Map

// sameAsUndisturbed compares the draws of the latest run with those that a command gives in one process, on a store of its own.
// Tests that disturb the same command share one undisturbed run.
func (l *lab) sameAsUndisturbed(command string) {
	l.Helper()
	key := command
	for word := range strings.FieldsSeq(command) {
		if content, err := os.ReadFile(l.path(word)); err == nil {
			key += fmt.Sprintf(" %x", sha256.Sum256(content))
		}
	}
	entry, _ := undisturbedRuns.LoadOrStore(key, new(undisturbedRun))
	calm := entry.(*undisturbedRun)
	calm.mu.Lock()
	defer calm.mu.Unlock()
	if calm.draws == "" {
		l.run("PACE=0s " + command + " --store calm.db")
		calm.draws = l.draws("--store calm.db")
	}
	l.same(l.draws(""), calm.draws)
}
