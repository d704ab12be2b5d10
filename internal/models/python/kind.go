// Package python runs models that are written in Python. Each slot has an interpreter of its own in a child process,
// which gives the density and its gradient. The chain itself runs in the worker.
package python

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

// Kind implements [kind.Kind].
type Kind struct {
	Source string `name:"python" file:"whole" help:"Python file with dim or names, and log_density(x)." placeholder:"MODEL.py"`
}

const (
	ownRuntime wire.Runtime = "python"
	// folderBlob holds the folder of the model's file as it was typed, for __file__, unless that is the working folder.
	folderBlob = "folder"
)

// Name implements [kind.Kind].
func (Kind) Name() string { return "python" }

// Usage implements [kind.Kind].
func (Kind) Usage() string { return "--python MODEL.py" }

// Prepare runs the model's file once, which finds its mistakes and missing imports before any task does. It calls none of
// the model's functions, so nothing is compiled for this check.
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
	s := setup{name: cmp.Or(filepath.Base(file.Name), "model.py"), folder: filepath.Dir(file.Name), source: source, data: data}
	p, err := start(ctx, s, request.ModelTimeout, request.LoadTimeout)
	if err != nil {
		return nil, file.Wrap(err)
	}
	p.Close()
	model := &kind.Model{
		Title:         cmp.Or(p.Title, "Python model "+s.name),
		Dim:           p.Dim,
		Parameters:    p.Names,
		DerivedValues: p.Derived,
		Runtime:       ownRuntime,
		Needs:         p.needs(),
		Settings:      kind.Settings{Target: s.name},
		Blobs:         native.Blobs(source, data),
	}
	if s.folder != "." {
		model.Blobs = append(model.Blobs, kind.Blob{Name: folderBlob, Content: kind.Bytes(s.folder), ForWorkers: true})
	}
	return model, nil
}

// Offer implements [kind.Kind].
func (Kind) Offer(allowNative bool) kind.Offer {
	if !allowNative {
		return kind.Offer{}
	}
	if _, err := interpreter.Find(); err != nil {
		return kind.Offer{}
	}
	return kind.Offer{Runtimes: []wire.Runtime{ownRuntime}, Abilities: []wire.Ability{wire.PythonHooks}}
}

// WorkerWanted implements [kind.Kind].
func (Kind) WorkerWanted(wire.Model) string { return "that has Python, started with --allow-native" }

// Open gives each slot an interpreter of its own.
func (Kind) Open(m wire.Model, resources kind.Resources) (slot.Factory, error) {
	blobs := resources.Blobs
	s := setup{name: m.Target, folder: string(blobs[folderBlob]), source: blobs[wire.CodeBlob], data: blobs[wire.DataBlob], forChains: true}
	first := newFirstLoad()
	return func(ctx context.Context) (slot.Runner, error) {
		p, err := first.orAfter(ctx, func() (*process, error) { return start(ctx, s, resources.Timeout, resources.LoadTimeout) })
		if err != nil {
			host, _ := os.Hostname() // The message stands without it.
			return nil, fmt.Errorf("on the worker at %s: %w", host, err)
		}
		r := newRunner(p)
		r.takeCPUTime() // that of loading is no chain's
		return r, nil
	}, nil
}
