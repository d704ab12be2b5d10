package cli

import (
	"bytes"
	"cmp"
	"errors"
	"sync"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// runFlags are the flags of the commands that run chains and wait for their end.
type runFlags struct {
	fleetFlags   `group:"fleet"`
	Detach       bool `group:"fleet" help:"Hand the run to coordinator serve, and leave."`
	ProgressJSON bool `name:"progress-json" group:"output" help:"Report progress on stderr as lines of JSON, for a program to show."`
	listFlags    `group:"output"`
}

var errDetach = usage(errors.New(
	"--detach needs a coordinator that stays: start coordinator serve, and name it with --server"))

// A beginFunc submits or resumes a run, and returns its ID.
type beginFunc func(*scheduler.Coordinator) (id string, err error)

// runHere hosts a coordinator on s until the run that begin starts has ended.
func (in *invocation) runHere(s *store.Store, flags *runFlags, begin beginFunc) error {
	h, err := in.newHost(s, &flags.fleetFlags, hostOptions{})
	if err != nil {
		return err
	}
	defer h.close()
	id, err := begin(h.Coordinator)
	if err != nil {
		return err
	}
	record, err := s.Run(id)
	if err != nil {
		return err
	}
	codeHash := record.BlobSHA256(wire.CodeBlob)
	native := codeHash != ""
	h.invite(native)
	if flags.slots() == 0 && !flags.remote() {
		in.console.sayf("With --workers 0 and neither --listen nor --nats, no worker can join this run.")
	}
	// The user has asked for this one library to be run, and for no other that the broker may offer.
	h.startWorkers(loop.Config{AllowNative: native, OnlyCode: codeHash})
	return in.followAndClose(h, id, flags)
}

// followAndClose prints the results while it closes the host, so that a pager that is slow to take them does not hold the store.
func (in *invocation) followAndClose(h *host, id string, flags *runFlags) error {
	var results bytes.Buffer
	buffered := *in
	buffered.stdout = &results
	client := api.InProcess(h.Server)
	runErr := buffered.follow(client, h, id, flags)
	client.Close()

	var closing sync.WaitGroup
	closing.Go(h.close)
	_, writeErr := results.WriteTo(in.stdout)
	closing.Wait()
	return cmp.Or(writeErr, runErr)
}
