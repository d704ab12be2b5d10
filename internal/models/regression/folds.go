package regression

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// In a cross-validation, each cell has a posterior of its own, in blobs whose names end in its foldSuffix.
func foldSuffix(cell int) string { return "." + strconv.Itoa(cell) }

// PosteriorBlob returns the name of the blob that holds a fit's posterior.
func (k *Kept) PosteriorBlob() string {
	if len(k.Design.Groups) > 0 {
		return multilevelBlob
	}
	return wire.DataBlob
}

// PrepareFolds makes a posterior for each fold, whose likelihood lacks the share of each row that heldOut gives for that fold.
// The columns stay those of all rows, and the prior is the one in the fit's own posterior, which is its blob [Kept.PosteriorBlob].
func (k Kind) PrepareFolds(ctx context.Context, kept *Kept, posterior []byte, folds int, heldOut func(fold int) []float64) (*kind.Model, error) {
	f, prior, err := k.likelihoodAndPrior()
	if err != nil {
		return nil, err
	}
	if len(kept.Design.Groups) > 0 {
		prior, err = multilevel.PriorAsStored(prior, posterior)
	} else {
		const grouped = false
		prior, err = prior.AsStored(posterior, grouped)
	}
	if err != nil {
		return nil, err
	}
	all := new(kind.Model)
	for fold := range folds {
		design := *kept.Design
		design.HeldOut = heldOut(fold)
		m, err := newModel(&design, f, prior)
		if err != nil {
			return nil, fmt.Errorf("without fold %d: %w", fold+1, err)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		m.Blobs[0].Name += foldSuffix(fold)
		m.Blobs, m.Needs = append(all.Blobs, m.Blobs...), wire.Added(slices.Concat(all.Needs, m.Needs, []wire.Ability{wire.Folds}))
		all = m
	}
	return all, nil
}

// openFolds unpacks each fold when a task first needs it.
func openFolds(blobs map[string][]byte) slot.Factory {
	unpacked := make([]func() (func() sampler.Target, error), len(blobs))
	for cell := range unpacked {
		unpacked[cell] = sync.OnceValues(func() (func() sampler.Target, error) { return unpack(blobs, foldSuffix(cell)) })
	}
	return func(context.Context) (slot.Runner, error) { return &foldRunner{unpacked: unpacked}, nil }
}

// A foldRunner keeps the target of the last fold that it ran.
type foldRunner struct {
	slot.InProcess
	unpacked []func() (func() sampler.Target, error)
	cell     int
}

func (r *foldRunner) Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	if cell := task.Lease.Cell; r.Target == nil || cell != r.cell {
		if err := slot.Protect(func() error { return r.open(cell) }); err != nil {
			return err
		}
	}
	return r.InProcess.Run(ctx, task, send)
}

func (r *foldRunner) open(cell int) error {
	if cell < 0 || cell >= len(r.unpacked) {
		return fmt.Errorf("the model has no fold %d", cell+1)
	}
	newTarget, err := r.unpacked[cell]()
	if err != nil {
		return err
	}
	r.Target, r.cell = newTarget(), cell
	return nil
}
