package stan

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// Kind implements [kind.Kind].
type Kind struct {
	Model   string   `name:"stan" file:"whole" help:"Stan program, or a library that BridgeStan compiled from one." placeholder:"MODEL.stan"`
	Include []string `name:"include" sep:"none" help:"Folder to look in for a program's #include, before its own. Repeatable." placeholder:"DIR"`
}

const modelFlag = "stan"

const (
	// The runtime of a compiled model names the platform that it was built for.
	compiledPrefix  = "stan-"
	compiledRuntime = wire.Runtime(compiledPrefix + Platform)
	// sourceRuntime is the same on every platform.
	sourceRuntime wire.Runtime = "stanli"
)

// Name implements [kind.Kind].
func (Kind) Name() string { return "stan" }

// Usage implements [kind.Kind].
func (Kind) Usage() string { return "--stan MODEL.stan" }

// Prepare loads the model once in a child process, which finds mistakes in it and its data before any task does.
func (Kind) Prepare(ctx context.Context, request kind.Request) (*kind.Model, error) {
	file, given := request.Files[modelFlag]
	if !given {
		return nil, errors.New("--include goes with --stan")
	}
	if !request.AllowNative {
		return nil, errors.New("a Stan model runs as native code, and this coordinator takes none: start serve with --allow-native")
	}
	if err := Supported(); err != nil {
		return nil, file.Wrap(err)
	}
	content, err := file.ReadAll()
	if err != nil {
		return nil, err
	}
	data, err := native.ReadData(request, "Stan")
	if err != nil {
		return nil, err
	}
	// Stan's seed has 32 bits. It is for transformed data, which all chains must share.
	s := setup{model: content, data: data, seed: uint32(request.Seed ^ request.Seed>>32)}
	if isSource(file.Name, content) {
		return prepareSource(ctx, request, content, s)
	}
	if err := Inspect(content); err != nil {
		return nil, file.Wrap(err)
	}
	process, err := start(ctx, s, request.ModelTimeout)
	if err != nil {
		return nil, file.Wrap(hintAtCase(err, data))
	}
	process.Close()
	return newModel(file, s, process.Description)
}

// newModel returns the model that a child has built from a setup, as one that is compiled.
func newModel(file kind.File, s setup, d Description) (*kind.Model, error) {
	if most := max(d.Dim, len(d.Names)); most > wire.MaxDim {
		return nil, file.Wrap(fmt.Errorf("its %d values per draw are more than the limit of %d", most, wire.MaxDim))
	}
	return &kind.Model{
		Title:         "Stan model " + filepath.Base(file.Name),
		Dim:           d.Dim,
		Parameters:    d.Names,
		DerivedValues: d.DerivedValues,
		Runtime:       compiledRuntime,
		Settings:      kind.Settings{Seed: s.seed},
		Blobs:         native.Blobs(s.model, s.data),
	}, nil
}

// Offer implements [kind.Kind]. A program needs the same permission as a library, since stanli is no sandbox.
func (Kind) Offer(allowNative bool) kind.Offer {
	if !allowNative || Supported() != nil {
		return kind.Offer{}
	}
	offer := kind.Offer{Runtimes: []wire.Runtime{compiledRuntime}}
	if _, err := stanli.Find(); err == nil {
		offer.Runtimes = append(offer.Runtimes, sourceRuntime)
	}
	return offer
}

// WorkerWanted implements [kind.Kind].
func (Kind) WorkerWanted(m wire.Model) string {
	if m.Runtime == sourceRuntime {
		return "that has stanli, started with --allow-native"
	}
	return "started with --allow-native on " + strings.TrimPrefix(string(m.Runtime), compiledPrefix)
}

// WorkerLacks implements [kind.Explainer].
func (Kind) WorkerLacks(m wire.Model, runtimes []wire.Runtime) string {
	allowsNative := slices.ContainsFunc(runtimes, func(r wire.Runtime) bool { return strings.HasPrefix(string(r), compiledPrefix) })
	switch {
	case !allowsNative:
		return "--allow-native, on Linux or macOS"
	case m.Runtime == sourceRuntime:
		return fmt.Sprintf("stanli (run `%s` on its machine, and start it again)", stanli.InstallCommand)
	default:
		return "the platform " + strings.TrimPrefix(string(m.Runtime), compiledPrefix)
	}
}

// Open gives each slot a child process of its own.
func (Kind) Open(m wire.Model, resources kind.Resources) (slot.Factory, error) {
	s := setup{model: resources.Blobs[wire.CodeBlob], data: resources.Blobs[wire.DataBlob], seed: m.Seed}
	interpreter := ""
	if m.Runtime == sourceRuntime {
		library, err := stanli.Find()
		if err != nil {
			return nil, err
		}
		s.stanli = library.Path
		interpreter = library.String()
	}
	return func(ctx context.Context) (slot.Runner, error) {
		process, err := start(ctx, s, resources.Timeout)
		if err != nil {
			return nil, err
		}
		process.interpreter = interpreter
		return process, nil
	}, nil
}
