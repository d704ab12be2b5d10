// Package target is the kind of model that is Go code compiled into the worker: built in, or registered by the user.
package target

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
)

// Kind implements [kind.Kind].
type Kind struct {
	Target string `name:"target" help:"gaussian, mixture, student, funnel, eight.schools, half.normal, or a model registered in your own worker." placeholder:"NAME"`
	Dim    *int   `name:"dim" help:"Dimension of the target (default 50; funnel 10; half.normal 1)." placeholder:"D"`
}

// Name implements [kind.Kind].
func (Kind) Name() string { return "target" }

// Usage implements [kind.Kind].
func (Kind) Usage() string { return "--target NAME" }

// registeredRuntime gives each registered model a queue of its own, so that its tasks reach only workers that have it.
func registeredRuntime(name string) wire.Runtime { return wire.Runtime("go-" + name) }

// Prepare implements [kind.Kind].
func (k Kind) Prepare(_ context.Context, request kind.Request) (*kind.Model, error) {
	if k.Target == "" {
		return nil, errors.New("--dim goes with --target")
	}
	dim := 0
	if k.Dim != nil {
		dim = *k.Dim
		if dim < 1 || dim > wire.MaxDim {
			return nil, fmt.Errorf("--dim is %d, and must be from 1 to the limit of %d", dim, wire.MaxDim)
		}
	}
	if name := strings.ToLower(k.Target); slices.Contains(model.Builtin(), name) {
		return prepareBuiltin(name, dim, request)
	}
	return prepareRegistered(k.Target, dim, request)
}

func prepareBuiltin(name string, dim int, request kind.Request) (*kind.Model, error) {
	if _, given := request.Files[kind.DataFlag]; given {
		return nil, fmt.Errorf("the target %s takes no --data", name)
	}
	target, err := model.New(name, model.Config{Dim: dim})
	if err != nil {
		return nil, err
	}
	return &kind.Model{
		Title:      fmt.Sprintf("%s, d = %d", name, target.Dim()),
		Dim:        target.Dim(),
		Parameters: chain.Names(target),
		Runtime:    wire.Builtin,
		Needs:      []wire.Ability{wire.TargetAbility(name)},
		Settings:   kind.Settings{Target: name, Dim: target.Dim()},
	}, nil
}

func prepareRegistered(name string, dim int, request kind.Request) (*kind.Model, error) {
	if !request.Remote && !slices.Contains(model.Registered(), name) {
		return nil, fmt.Errorf("%w (a model in your own worker needs --listen or --nats)", suggest.Unknown("target", name, model.Builtin()))
	}
	if err := model.CheckName(name); err != nil {
		return nil, err
	}
	m := &kind.Model{Title: name, Runtime: registeredRuntime(name), Settings: kind.Settings{Target: name, Dim: dim}}
	if near := suggest.Nearest(name, model.Builtin()); near != "" {
		m.Notef("%q is not built in, so it needs a worker that has it. Did you mean %q?", name, near)
	}
	if file, given := request.Files[kind.DataFlag]; given {
		data, err := file.ReadAll()
		if err != nil {
			return nil, err
		}
		m.Blobs = []kind.Blob{{Name: wire.DataBlob, Content: data, ForWorkers: true}}
	}
	return m, nil
}

// Offer implements [kind.Kind].
func (Kind) Offer(bool) kind.Offer {
	offer := kind.Offer{Runtimes: []wire.Runtime{wire.Builtin}}
	for _, name := range model.Builtin() {
		offer.Abilities = append(offer.Abilities, wire.TargetAbility(name))
	}
	for _, name := range model.Registered() {
		offer.Runtimes = append(offer.Runtimes, registeredRuntime(name))
	}
	return offer
}

// WorkerWanted implements [kind.Kind].
func (Kind) WorkerWanted(m wire.Model) string {
	if m.Runtime == wire.Builtin {
		return ""
	}
	return fmt.Sprintf("that has the target %q", m.Target)
}

// Open implements [kind.Kind].
func (Kind) Open(m wire.Model, resources kind.Resources) (slot.Factory, error) {
	config := model.Config{Dim: m.Dim, Data: resources.Blobs[wire.DataBlob]}
	return func(context.Context) (slot.Runner, error) {
		target, err := model.New(m.Target, config)
		if err != nil {
			return nil, err
		}
		// A gradient that a user wrote may be wrong.
		return slot.InProcess{Target: target, CheckGradient: m.Runtime != wire.Builtin}, nil
	}, nil
}
