package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// An access is what a command does with the store.
type access int

const (
	reading access = iota
	writing
)

// reach finds the coordinator that a command is for: the one that --server names, or the process that
// holds the store. Failing both, it opens the store itself. So it returns a client or a store, never both.
func (in *invocation) reach(token string, mode access) (*api.Client, *store.Store, error) {
	if in.Server != "" {
		client, err := in.runningCoordinator(token)
		return client, nil, err
	}
	return in.awaitStore(mode, wait{
		patience: holderPatience,
		suits:    func(*api.Client) bool { return true },
		notice: func() string {
			return fmt.Sprintf("Waiting up to %v for another command that holds the store %s; Ctrl-C gives up.",
				holderPatience, in.Store)
		},
	})
}

// runningCoordinator returns a client of --server, or of the process that holds the store, or nil if there is neither.
// The token is presented to a server if --api-token is not given.
func (in *invocation) runningCoordinator(token string) (*api.Client, error) {
	if in.Server == "" {
		return api.Beside(in.Store), nil
	}
	client, err := api.Remote(in.Server, cmp.Or(in.APIToken, token))
	return client, usage(err)
}

// clientFlags are the flags of the commands that run no chains.
type clientFlags struct {
	Token string `hidden:"" help:"The same as --api-token."`
}

var errNoStore = errors.New("there is no store")

// requireStore keeps a command that needs an existing run from making a new store.
func (in *invocation) requireStore() error {
	if _, err := os.Stat(in.Store); in.Server == "" && errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w at %s: start a run with sweep or fit, or name the store with --store", errNoStore, in.Store)
	}
	return nil
}

// A job is what a command does with a coordinator. The store is nil unless this process holds it.
// A job must not wait on its output, which would keep other commands from the store.
type job func(client *api.Client, own *store.Store) error

// withClient does a job, whichever process ends up holding the store.
func (c clientFlags) withClient(in *invocation, mode access, do job) error {
	if err := in.requireStore(); err != nil {
		return usage(err)
	}
	client, s, err := in.reach(c.Token, mode)
	if err != nil {
		return err
	}
	if s != nil {
		defer s.Close()
		client = api.InProcess(&api.Server{Coordinator: scheduler.New(s, in.logger(zerolog.WarnLevel))})
	}
	defer client.Close()
	return do(client, s)
}

// read is withClient for a job that only reads. It starts again if the store's holder exits while answering.
func (c clientFlags) read(in *invocation, do job) (err error) {
	// Several runs that waited their turn may each hold the store and exit within one long export.
	const tries = 10
	for range tries {
		err = c.withClient(in, reading, do)
		if in.Server != "" || in.interrupted() || !errors.Is(err, api.ErrUnreachable) {
			break
		}
	}
	return err
}

// ask returns the answer to a request that only reads.
func ask[T any](in *invocation, c clientFlags, request func(*api.Client) (T, error)) (answer T, err error) {
	err = c.read(in, func(client *api.Client, _ *store.Store) (err error) {
		answer, err = request(client)
		return err
	})
	return answer, err
}

// hold opens the store for a command that must have it to itself.
func (in *invocation) hold() (*store.Store, error) {
	other, s, err := in.reach("", writing)
	if other != nil {
		other.Close()
		return nil, fmt.Errorf("store %s: %w: wait for that one, or use another --store", in.Store, store.ErrLocked)
	}
	return s, err
}
