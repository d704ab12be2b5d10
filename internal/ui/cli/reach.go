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

// reach finds the coordinator that a command is for: the one that --server names,
// or the process that holds the store. Failing both, it opens the store itself.
func (in *invocation) reach(token string, readOnly bool) (*api.Client, *store.Store, error) {
	if in.Server != "" {
		client, err := api.Remote(in.Server, cmp.Or(in.APIToken, token))
		return client, nil, usage(err)
	}
	// A holder may be just starting or ending, or be a reader that will soon be done.
	for began := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		s, err := store.Open(in.Store, store.Options{ReadOnly: readOnly})
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			err = usage(err)
		}
		if !errors.Is(err, store.ErrLocked) {
			return nil, s, err
		}
		if client := api.Beside(in.Store); client != nil {
			return client, nil, nil
		}
		if time.Since(began) > 5*time.Second || in.ctx.Err() != nil {
			return nil, nil, fmt.Errorf("%w and does not answer: wait for it to finish, or use another --store", err)
		}
	}
}

// clientFlags are those of the commands that run no chains.
type clientFlags struct {
	Token string `hidden:"" help:"The same as --api-token."`
}

type access bool

const reading, writing access = true, false

var errNoStore = errors.New("there is no store")

func (in *invocation) requireStore() error {
	if _, err := os.Stat(in.Store); in.Server == "" && errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w at %s: start a run with sweep or fit, or name the store with --store", errNoStore, in.Store)
	}
	return nil
}

// with calls f with a client, whichever process ends up holding the store.
func (c clientFlags) with(in *invocation, mode access, f func(*api.Client) error) error {
	if err := in.requireStore(); err != nil {
		return usage(err)
	}
	client, s, err := in.reach(c.Token, bool(mode))
	if err != nil {
		return err
	}
	if s != nil {
		defer s.Close()
		client = api.InProcess(&api.Server{Coordinator: scheduler.New(s, in.New(in.console, zerolog.WarnLevel))})
	}
	defer client.Close()
	return f(client)
}

// ask is with for a request that may be repeated, as it is if the store's holder exits while answering.
func ask[T any](in *invocation, c clientFlags, request func(*api.Client) (T, error)) (answer T, err error) {
	for range 2 {
		err = c.with(in, reading, func(client *api.Client) (err error) {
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
	other, s, err := in.reach("", false)
	if other != nil {
		other.Close()
		return nil, fmt.Errorf("store %s: %w: wait for that one, or use another --store", in.Store, store.ErrLocked)
	}
	return s, err
}
