package fits

import (
	"context"
	"errors"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// Report is [scheduler.Coordinator.Report], except that for a cross-validation it reports on the fit that is cross-validated.
func Report(ctx context.Context, c *scheduler.Coordinator, id string, view shown.View) (*snapshot.Run, *shown.Run, error) {
	records, report, err := c.Report(ctx, id, view)
	if err != nil || records.Plan.Folds == nil {
		return records, report, err
	}
	fitID := records.Plan.Folds.Of
	records, report, err = c.Report(ctx, fitID, view)
	if errors.Is(err, store.ErrNotFound) {
		err = snapshot.Refusef("run %s has the folds of run %s, which has been deleted", id, fitID)
	}
	return records, report, err
}

// SubmitFolds starts a cross-validation of a fit, with the settings of its best cell, and returns the new run's ID.
func SubmitFolds(ctx context.Context, c *scheduler.Coordinator, id string, split crossval.Split) (string, error) {
	records, report, err := Report(ctx, c, id, shown.View{})
	if err != nil {
		return "", err
	}
	prepared, err := planFolds(ctx, records, report.Best().Cell, split)
	if err != nil {
		return "", err
	}
	return c.Submit(prepared)
}

// planFolds plans a run that has a cell for each fold, with the settings and the lengths of one cell of a fit.
func planFolds(ctx context.Context, fit *snapshot.Run, cell int, split crossval.Split) (*plan.Prepared, error) {
	folds, err := crossval.PrepareFolds(ctx, fit, split, plan.MaxChains)
	if err != nil {
		return nil, err
	}
	p := *fit.Plan
	p.Command = string(plan.KFold)
	p.Folds = &stored.Folds{Of: fit.Record.ID, By: split.By}
	p.Cells = slices.Repeat(p.Cells[cell:cell+1], folds.Count)
	// Every fold is needed, with all of its parameters.
	p.Race = false
	p.Functions = false
	p.Keep, p.Omit = nil, nil
	plan.RecordModel(&p, folds.Kind, folds.Model)
	return &plan.Prepared{Plan: &p, Parameters: folds.Model.Parameters, Blobs: folds.Model.Blobs}, nil
}
