// Package python runs models that are written in Python. Each slot has an interpreter of its own in a child process,
// which gives the density and its gradient. The chain itself runs in the worker.
package python

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// Kind implements [kind.Kind].
type Kind struct {
	Source string `name:"python" file:"whole" help:"Python file with dim or names, and log_density(x)." placeholder:"MODEL.py"`
}

const (
	ownRuntime wire.Runtime = "python"
	// interpreterVariable names the Python to use, in place of the one on the PATH.
	interpreterVariable = "MALTGRID_PYTHON"
)

// interpreter returns the path of the Python that runs models here.
func interpreter() (string, error) {
	if named := os.Getenv(interpreterVariable); named != "" {
		path, err := exec.LookPath(named)
		if err != nil {
			return "", fmt.Errorf("%s names no Python: %w", interpreterVariable, err)
		}
		return path, nil
	}
	path, err := exec.LookPath("python3")
	if err != nil {
		path, err = exec.LookPath("python")
	}
	if err != nil {
		return "", fmt.Errorf("there is no python3 on the PATH: install it, or name one with %s", interpreterVariable)
	}
	return path, nil
}

// Name implements [kind.Kind].
func (Kind) Name() string { return "python" }

// Usage implements [kind.Kind].
func (Kind) Usage() string { return "--python MODEL.py" }

// Prepare loads the model once, which finds its mistakes and missing imports before any task does.
func (Kind) Prepare(ctx context.Context, request kind.Request) (*kind.Model, error) {
	if !request.AllowNative {
		return nil, errors.New("a Python model can run any code, and this coordinator takes none: start serve with --allow-native")
	}
	file := request.Files["python"]
	source, err := file.ReadAll()
	if err != nil {
		return nil, err
	}
	data, err := native.ReadData(request, "Python")
	if err != nil {
		return nil, err
	}
	name := cmp.Or(filepath.Base(file.Name), "model.py")
	p, err := start(ctx, setup{name: name, source: source, data: data}, request.ModelTimeout)
	if err != nil {
		return nil, file.Wrap(err)
	}
	p.Close()
	return &kind.Model{
		Title:      "Python model " + name,
		Dim:        len(p.names),
		Parameters: p.names,
		Runtime:    ownRuntime,
		Settings:   kind.Settings{Target: name},
		Blobs:      native.Blobs(source, data),
	}, nil
}

// Offer implements [kind.Kind].
func (Kind) Offer(allowNative bool) kind.Offer {
	if _, err := interpreter(); err != nil || !allowNative {
		return kind.Offer{}
	}
	return kind.Offer{Runtimes: []wire.Runtime{ownRuntime}}
}

// WorkerWanted implements [kind.Kind].
func (Kind) WorkerWanted(wire.Model) string { return "that has Python, started with --allow-native" }

// Open gives each slot an interpreter of its own.
func (Kind) Open(m wire.Model, resources kind.Resources) (slot.Factory, error) {
	s := setup{name: m.Target, source: resources.Blobs[wire.CodeBlob], data: resources.Blobs[wire.DataBlob]}
	return func(ctx context.Context) (slot.Runner, error) {
		p, err := start(ctx, s, resources.Timeout)
		if err != nil {
			host, _ := os.Hostname() // The message stands without it.
			return nil, fmt.Errorf("on the worker at %s: %w", host, err)
		}
		return newRunner(p), nil
	}, nil
}
