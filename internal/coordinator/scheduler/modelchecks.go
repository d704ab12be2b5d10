package scheduler

import (
	"encoding/json"

	"github.com/maltgrid/maltgrid/internal/analysis/checks"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// checkModel holds a regression whose draws are complete against its data. It returns all that the run has then observed.
func (c *Coordinator) checkModel(r *run) (json.RawMessage, error) {
	records := r.records
	if !checks.Apply(records) {
		return nil, nil
	}
	judged, err := verdict.Run(r.ctx, records, shown.Status{}, shown.View{}, c.forRuns)
	if err != nil {
		return nil, err
	}
	results, err := checks.OfCell(r.ctx, records, judged.Best().Cell)
	if err != nil || results == nil {
		return nil, err
	}
	observed := records.Observed
	observed.Checks = results
	return json.Marshal(observed)
}
