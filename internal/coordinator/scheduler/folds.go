package scheduler

import (
	"context"
	"errors"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// ReportOnFit is Report, but for a cross-validation it reports on the fit that that judges.
func (c *Coordinator) ReportOnFit(ctx context.Context, id string, view shown.View) (*snapshot.Run, *shown.Run, error) {
	records, report, err := c.Report(ctx, id, view)
	if err != nil || records.Plan.Folds == nil {
		return records, report, err
	}
	of := records.Plan.Folds.Of
	records, report, err = c.Report(ctx, of, view)
	if errors.Is(err, store.ErrNotFound) {
		err = snapshot.Refusef("run %s has the folds of run %s, which has been deleted", id, of)
	}
	return records, report, err
}

// SubmitFolds starts a cross-validation of a fit, with the settings of its best cell.
func (c *Coordinator) SubmitFolds(ctx context.Context, id string, split crossval.Split) (string, error) {
	records, report, err := c.ReportOnFit(ctx, id, shown.View{})
	if err != nil {
		return "", err
	}
	prepared, err := plan.Folds(ctx, records, report.Best().Cell, split)
	if err != nil {
		return "", err
	}
	return c.Submit(prepared)
}
