package plan

import (
	"context"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

// Folds plans a cross-validation: a run that has a cell for each fold, with the settings and the lengths of one cell of a fit.
func Folds(ctx context.Context, fit *snapshot.Run, cell int, split crossval.Split) (*Prepared, error) {
	folds, err := crossval.PrepareFolds(ctx, fit, split, MaxChains)
	if err != nil {
		return nil, err
	}
	p := *fit.Plan
	p.Command = string(KFold)
	p.Folds = &stored.Folds{Of: fit.Record.ID, By: split.By}
	p.Cells = slices.Repeat(p.Cells[cell:cell+1], folds.Count)
	p.Race, p.Functions, p.Keep, p.Omit = false, false, nil, nil
	recordModel(&p, folds.Kind, folds.Model)
	return &Prepared{Plan: &p, Parameters: folds.Model.Parameters, Blobs: folds.Model.Blobs}, nil
}
