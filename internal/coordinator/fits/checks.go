// Package fits joins the scheduler to the analyses of a fit. The scheduler runs chains and knows nothing of regressions,
// and the packages of internal/analysis read runs and know nothing of the scheduler.
package fits

import (
	"context"

	"github.com/maltgrid/maltgrid/internal/analysis/checks"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

// CheckModel makes the posterior predictive checks of a regression whose draws are complete, from its best cell.
// It returns no checks for any other kind of run. It is the [scheduler.FinalCheck] of every coordinator.
func CheckModel(ctx context.Context, run *snapshot.Run, summariser *summary.Summariser) ([]stored.Check, error) {
	if !checks.Apply(run) {
		return nil, nil
	}
	judged, err := verdict.Run(ctx, run, shown.Status{}, shown.View{}, summariser)
	if err != nil {
		return nil, err
	}
	return checks.OfCell(ctx, run, judged.Best().Cell)
}
