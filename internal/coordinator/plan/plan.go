// Package plan turns what a user asks for, in flags or in a file, into a checked
// plan: a model and a list of cells. It touches neither the store nor the bus.
package plan

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The limits on a run.
const (
	MaxCells  = 10_000
	MaxChains = 100_000 // over all cells
	MaxDraws  = 1_000_000_000
	maxThin   = 1_000_000
)

// A Command is what a run is for.
type Command string

// The commands that start runs.
const (
	Sweep Command = "sweep"
	Fit   Command = "fit"
	KFold Command = shown.KFoldCommand
)

// Prepared is a plan with everything that must be stored beside it.
type Prepared struct {
	Plan *stored.Plan
	// Parameters is empty for a model that only its workers know.
	Parameters []string
	Blobs      []kind.Blob
}

// Inputs are the contents of the files that Options name, and what the coordinator permits.
type Inputs struct {
	// Files holds, by its [catalog.File] key, every file that the options name.
	Files map[string]io.Reader
	// AllowNative, Remote and ModelTimeout are as in [kind.Request].
	AllowNative, Remote bool
	ModelTimeout        time.Duration
	// LoadTimeout is how long a Python model may take to load, compiling included. 0 means the default.
	LoadTimeout time.Duration
	// Fleet is as in [stored.Plan].
	Fleet []string
}

// Prepare checks everything that can be checked before a task is sent. Any error is a mistake in the user's input.
func Prepare(ctx context.Context, command Command, o Options, in Inputs) (*Prepared, error) {
	units, err := shown.ParseUnits(o.Units)
	if err != nil {
		return nil, err
	}
	p := &stored.Plan{Command: string(command), Race: o.Race, Functions: o.Functions, Units: units, SharedWarmup: true}
	p.Keep, p.Omit = o.Keep, o.Omit
	if err := setLengths(p, o.RunOptions); err != nil {
		return nil, err
	}
	p.Cells, err = grid(command, o)
	if err != nil {
		return nil, err
	}
	if total := len(p.Cells) * p.Chains; total > MaxChains {
		return nil, fmt.Errorf("%d cells of %d chains are more than the limit of %d chains in a run",
			len(p.Cells), p.Chains, MaxChains)
	}

	// The model comes last, as it may take long to read.
	model, err := setModel(ctx, p, &o.Model, in)
	if err != nil {
		return nil, err
	}
	if model.HasFunnel {
		refineOpenCells(p.Cells)
	}
	// Where only a worker knows the dimension, only what holds in every dimension can be checked here.
	dim := max(model.Dim, 1)
	for i, cell := range p.Cells {
		if err := cell.Sampler().Supports(dim, p.WarmupOf(i)*cell.Thin); err != nil {
			return nil, err
		}
	}
	return &Prepared{Plan: p, Parameters: model.Parameters, Blobs: model.Blobs}, nil
}

// refineOpenCells turns refined steps on in the cells that leave that to warm-up.
func refineOpenCells(cells []stored.Cell) {
	for i, cell := range cells {
		if cell.Sampler().MayRefine() {
			cells[i].Refine = sampler.RefineOn
		}
	}
}

// setModel has the chosen kind prepare its model, and writes that into the plan.
func setModel(ctx context.Context, p *stored.Plan, choice *catalog.Choice, in Inputs) (*kind.Model, error) {
	k, err := choice.Chosen()
	if err != nil {
		return nil, err
	}
	request := kind.Request{
		Files:        choice.Inputs(in.Files),
		Seed:         p.Seed,
		AllowNative:  in.AllowNative,
		Remote:       in.Remote,
		ModelTimeout: in.ModelTimeout,
		LoadTimeout:  in.LoadTimeout,
	}
	for _, flag := range choice.Flags() {
		for _, value := range flag.Values() {
			p.Arguments = append(p.Arguments, stored.Argument{Flag: flag.Name, Value: value, Switch: flag.IsSwitch()})
		}
	}
	inits, err := readInits(p, choice, request.Files)
	if err != nil {
		return nil, err
	}
	model, err := k.Prepare(ctx, request)
	if err != nil {
		return nil, err
	}
	if err := addInits(model, inits); err != nil {
		return nil, err
	}
	if err := selectParameters(p, model); err != nil {
		return nil, err
	}
	model.Add(remarkOnSize(p, len(model.Parameters)))
	if onlyWorkersHaveIt := model.Dim == 0; onlyWorkersHaveIt {
		p.Fleet = in.Fleet
	}
	RecordModel(p, k, model)
	return model, nil
}

// RecordModel writes a prepared model of some kind into a plan.
func RecordModel(p *stored.Plan, k kind.Kind, model *kind.Model) {
	p.Title = model.Title
	p.GroupEffects = model.GroupEffects
	p.DerivedValues = model.DerivedValues
	p.Notes = model.Notes
	p.Warnings = model.Warnings
	p.Model = stored.Model{
		Kind:    k.Name(),
		Runtime: string(model.Runtime),
		Target:  model.Settings.Target,
		Dim:     model.Settings.Dim,
		Seed:    model.Settings.Seed,

		SkipSearch:  model.SkipSearch,
		Interpreter: model.Interpreter,
	}
	for _, need := range model.Needs {
		p.Model.Needs = append(p.Model.Needs, string(need))
	}
	for _, blob := range model.Blobs {
		if blob.ForWorkers {
			p.Model.WorkerBlobs = append(p.Model.WorkerBlobs, blob.Name)
		}
	}
}
