// Package kind says what a kind of model must do: be prepared at the coordinator, and be opened at a worker.
// The kinds are the packages beside this one, and package catalog lists them.
package kind

import (
	"context"
	"io"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// A Kind is one way of giving a model. It is a struct whose fields are the kind's command-line flags, each with a name
// tag, and with a file tag if it names a file, which is file:"whole" if [File.ReadAll] reads it.
// The first of them chooses the kind. Only Prepare reads those fields.
type Kind interface {
	// Name is stored with runs and sent to workers, so it must never change.
	Name() string
	// Usage shows the flags that the kind needs, for a message.
	Usage() string
	// Prepare checks all that can be checked before a task is sent. Any error is a mistake in the user's input.
	Prepare(context.Context, Request) (*Model, error)

	// Offer says what a worker of this build can run.
	Offer(allowNative bool) Offer
	// WorkerWanted completes the words "waiting for a worker", if not every worker has the model's runtime.
	WorkerWanted(wire.Model) string
	// Open readies a model at a worker, once for all its slots.
	Open(wire.Model, Resources) (slot.Factory, error)
}

// A Gatherer is a kind whose files may name others. Those are read where the command was typed, and never by a server.
type Gatherer interface {
	// Gather replaces those of the files, which are by flag, that name others by ones that are complete.
	Gather(files map[string]File) error
}

// An Explainer is a kind that can say why a worker lacks the runtime of one of its models.
type Explainer interface {
	// WorkerLacks completes the words "the worker lacks", given the runtimes that it has.
	WorkerLacks(wire.Model, []wire.Runtime) string
}

// A Request is what a kind is given besides its own flags.
type Request struct {
	// Files holds the files that were given, by flag. Every kind may take DataFlag.
	Files map[string]File
	Seed  uint64
	// AllowNative says that the user's own code may run in the coordinator.
	AllowNative bool
	// Remote says that other workers can join, who may have models that this program lacks.
	Remote bool
	// ModelTimeout is as [Resources.Timeout], for the coordinator. 0 means the default.
	ModelTimeout time.Duration
	// LoadTimeout is how long a Python model may take to load, compiling included. 0 means the default.
	LoadTimeout time.Duration
}

// DataFlag is the flag that the kinds share.
const DataFlag = "data"

// A File is an input. Its name is for messages only, and is never opened.
type File struct {
	Name string
	io.Reader
}

// A Model is a prepared model.
type Model struct {
	// Title describes the model in a line. Remarks tell the user how it was read.
	Title string
	remark.Remarks
	// Dim is the dimension that is sampled, and Parameters name what is recorded. They are 0 and nil if only a worker can tell.
	Dim        int
	Parameters []string
	// GroupEffects is the number of group-level effects, which come last in Parameters and are listed only on request.
	GroupEffects int
	// DerivedValues is the number of values, last in Parameters, that the model computes from the others and does not sample.
	DerivedValues int
	// EmptyVariables are declared by the model, but have no elements, and so are not among Parameters.
	EmptyVariables []string
	// SkipSearch says that the model has looked for its modes, and starts its chains accordingly.
	SkipSearch bool
	// HasFunnel asks for refined steps wherever they are left to warm-up, which can miss a shallow funnel.
	HasFunnel bool

	// Runtime and Needs say which workers can open it.
	Runtime wire.Runtime
	Needs   []wire.Ability
	// Interpreter is the coordinator's, as [wire.Report] names a worker's.
	Interpreter string
	// Settings and the blobs that are for workers come back to the kind in Open.
	Settings Settings
	Blobs    []Blob
}

// Settings are the fields of a [wire.Model] that a kind may use as it likes.
type Settings struct {
	Target string
	Dim    int
	Seed   uint32
}

// A Blob is a file that is stored with the run. One that is the user's code must be called [wire.CodeBlob].
type Blob struct {
	Name    string
	Content io.WriterTo
	// ForWorkers says that workers need it. Any other never leaves the store.
	ForWorkers bool
}

// An Offer is what a worker can run.
type Offer struct {
	Runtimes  []wire.Runtime
	Abilities []wire.Ability
}

// Resources are what a worker has for opening a model.
type Resources struct {
	// Blobs holds the content of the model's blobs, by name. It is shared and must not be changed.
	Blobs map[string][]byte
	// Timeout is how long one call into the user's own code may take, where it can be stopped.
	Timeout time.Duration
	// LoadTimeout is as in a [Request].
	LoadTimeout time.Duration
}
