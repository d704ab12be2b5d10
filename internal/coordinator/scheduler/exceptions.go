package scheduler

import (
	"encoding/json"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// storeExceptions adds the exceptions of newly stored blocks to their runs' counts. The caller holds c.committing.
func (c *Coordinator) storeExceptions(thrown map[*run][]wire.Exception) error {
	for r, latest := range thrown {
		observed := withExceptions(r.records.Observed, latest)
		encoded, err := json.Marshal(observed)
		if err != nil {
			return err
		}
		if err := c.store.UpdateRun(r.id, func(record *store.Run) { record.Observed = encoded }, nil); err != nil {
			return err
		}
		r.records.Observed = observed // only commits use it
	}
	return nil
}

func withExceptions(observed stored.Observed, latest []wire.Exception) stored.Observed {
	var earlier []wire.Exception
	for _, e := range observed.Exceptions {
		earlier = append(earlier, wire.Exception{Message: e.Message, Count: e.Count, Phase: wire.ExceptionPhase(e.Phase)})
	}
	observed.Exceptions = nil
	for _, e := range wire.MergeExceptions(earlier, latest) {
		observed.Exceptions = append(observed.Exceptions, stored.Exception{Message: e.Message, Count: e.Count, Phase: string(e.Phase)})
	}
	return observed
}
