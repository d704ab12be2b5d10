package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// The exit statuses.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130 // as a shell reports SIGINT: 128 + 2
)

// An exitError carries the status to exit with. With no error, all has been said already.
type exitError struct {
	status int
	error
}

func (e exitError) Unwrap() error { return e.error }

// usage marks an error, unless it is nil, as a mistake in what the user gave.
func usage(err error) error {
	if err == nil {
		return nil
	}
	return exitError{exitUsage, err}
}

// exit tells the user of a command's error, and returns the status to exit with.
func (in *invocation) exit(err error) int {
	if err == nil {
		return 0
	}
	exit, marked := errors.AsType[exitError](err)
	if !marked {
		exit = exitError{exitFailure, err}
	}
	switch {
	case exit.error == nil:
		return exit.status
	case in.interrupted():
		exit = exitError{exitInterrupted, errors.New("interrupted")}
	case isUsersMistake(err):
		exit.status = exitUsage
	case errors.Is(err, api.ErrUnreachable) && in.Server != "" && in.Server == os.Getenv("MALTGRID_SERVER"):
		exit.error = fmt.Errorf("%w; start it, or unset MALTGRID_SERVER to use a local store", exit.error)
	}
	in.console.sayf("coordinator: %v", exit.error)
	return exit.status
}

// isUsersMistake recognises the ways in which other packages say what usage does.
func isUsersMistake(err error) bool {
	if refused, ok := errors.AsType[*api.Error](err); ok && refused.Usage() {
		return true
	}
	_, refused := errors.AsType[snapshot.Refusal](err)
	return refused || errors.Is(err, bus.ErrSettings)
}
