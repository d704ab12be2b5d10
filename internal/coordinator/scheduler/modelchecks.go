package scheduler

import (
	"encoding/json"
	"errors"

	"github.com/maltgrid/maltgrid/internal/coordinator/checks"
	"github.com/maltgrid/maltgrid/internal/coordinator/fitted"
	"github.com/maltgrid/maltgrid/internal/coordinator/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// checkModel holds a regression whose draws are complete against its data. It returns all that the run has then observed.
func (c *Coordinator) checkModel(r *run) (json.RawMessage, error) {
	records := r.records
	if !fitted.CanLoad(records) || records.Plan.Folds != nil {
		return nil, nil
	}
	judged, err := verdict.Run(r.ctx, records, shown.Status{}, shown.View{}, c.forRuns)
	if err != nil {
		return nil, err
	}
	source := records.Source(judged.Best().Cell)
	m, err := fitted.Load(records, "be checked")
	if err != nil || source.Draws == 0 || m.Kind.PriorOnly {
		return nil, err
	}
	const keepPoints = false
	simulation, err := checks.Simulate(r.ctx, m, source, keepPoints)
	if errors.As(err, new(snapshot.Refusal)) {
		return nil, nil // It has not stored all its parameters.
	}
	if err != nil {
		return nil, err
	}
	observed := records.Observed
	observed.Checks = simulation.Results()
	return json.Marshal(observed)
}
