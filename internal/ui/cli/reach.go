package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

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

// A store's holder that does not answer may be just starting or ending, or be a reader that will soon be done.
// It is tried again every holderRetry for holderPatience.
const (
	holderRetry    = 50 * time.Millisecond
	holderPatience = 5 * time.Second
)

// reach finds the coordinator that a command is for: the one that --server names, or the process that
// holds the store. Failing both, it opens the store itself. So it returns a client or a store, never both.
func (in *invocation) reach(token string, mode access) (*api.Client, *store.Store, error) {
	if in.Server != "" {
		client, err := in.runningCoordinator(token)
		return client, nil, err
	}
	began := time.Now()
	for {
		s, err := store.Open(in.Store, store.Options{ReadOnly: mode == reading})
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			err = usage(err)
		}
		if !errors.Is(err, store.ErrLocked) {
			return nil, s, err
		}
		if client := api.Beside(in.Store); client != nil {
			return client, nil, nil
		}
		if time.Since(began) > holderPatience || in.interrupted() {
			return nil, nil, fmt.Errorf("%w and does not answer: wait for it to finish, or use another --store", err)
		}
		time.Sleep(holderRetry)
	}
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

// clientFlags are those of the commands that run no chains.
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

// withClient calls f with a client, whichever process ends up holding the store.
func (c clientFlags) withClient(in *invocation, mode access, f func(*api.Client) error) error {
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
	return f(client)
}

// ask is withClient for a request that only reads. It asks once more if the store's holder exits while answering.
func ask[T any](in *invocation, c clientFlags, request func(*api.Client) (T, error)) (answer T, err error) {
	const tries = 2
	for range tries {
		err = c.withClient(in, reading, func(client *api.Client) (err error) {
			answer, err = request(client)
			return err
		})
		if in.Server != "" || !errors.Is(err, api.ErrUnreachable) {
			break
		}
	}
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
