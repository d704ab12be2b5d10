package stan

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// Kind implements [kind.Kind].
type Kind struct {
	Library string `name:"stan" file:"whole" help:"Stan model compiled with BridgeStan." placeholder:"MODEL.so"`
}

// A runtime names the platform that a library was built for.
const (
	runtimePrefix = "stan-"
	ownRuntime    = wire.Runtime(runtimePrefix + Platform)
)

// Name implements [kind.Kind].
func (Kind) Name() string { return "stan" }

// Usage implements [kind.Kind].
func (Kind) Usage() string { return "--stan MODEL.so" }

// Prepare loads the model once in a child process, which finds bad data and missing libraries before any task does.
func (Kind) Prepare(ctx context.Context, request kind.Request) (*kind.Model, error) {
	if !request.AllowNative {
		return nil, errors.New("a Stan model is native code, and this coordinator takes none: start serve with --allow-native")
	}
	file := request.Files["stan"]
	library, err := readLibrary(file)
	if err != nil {
		return nil, err
	}
	data, err := native.ReadData(request, "Stan")
	if err != nil {
		return nil, err
	}
	// Stan's seed has 32 bits. It is for transformed data, which all chains must share.
	seed := uint32(request.Seed ^ request.Seed>>32)
	process, err := Start(ctx, library, data, seed, request.ModelTimeout)
	if err != nil {
		return nil, file.Wrap(err)
	}
	process.Close()
	if most := max(process.Dim, len(process.Names)); most > wire.MaxDim {
		return nil, file.Wrap(fmt.Errorf("its %d values per draw are more than the limit of %d", most, wire.MaxDim))
	}
	return &kind.Model{
		Title:      "Stan model " + filepath.Base(file.Name),
		Dim:        process.Dim,
		Parameters: process.Names,
		Runtime:    ownRuntime,
		Settings:   kind.Settings{Seed: seed},
		Blobs:      native.Blobs(library, data),
	}, nil
}

func readLibrary(file kind.File) (kind.Bytes, error) {
	if err := Supported(); err != nil {
		return nil, file.Wrap(err)
	}
	library, err := file.ReadAll()
	if err != nil {
		return nil, err
	}
	return library, file.Wrap(Inspect(library))
}

// Offer implements [kind.Kind].
func (Kind) Offer(allowNative bool) kind.Offer {
	if !allowNative || Supported() != nil {
		return kind.Offer{}
	}
	return kind.Offer{Runtimes: []wire.Runtime{ownRuntime}}
}

// WorkerWanted implements [kind.Kind].
func (Kind) WorkerWanted(m wire.Model) string {
	return "started with --allow-native on " + strings.TrimPrefix(string(m.Runtime), runtimePrefix)
}

// Open gives each slot a child process of its own.
func (Kind) Open(m wire.Model, resources kind.Resources) (slot.Factory, error) {
	library, data := resources.Blobs[wire.CodeBlob], resources.Blobs[wire.DataBlob]
	return func(ctx context.Context) (slot.Runner, error) {
		process, err := Start(ctx, library, data, m.Seed, resources.Timeout)
		if err != nil {
			return nil, err
		}
		return process, nil
	}, nil
}
