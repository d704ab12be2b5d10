package scheduler

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// storeObservations adds the exceptions and the interpreters of newly stored blocks to their runs' records.
// The caller holds c.committing.
func (c *Coordinator) storeObservations(appended map[*run][]wire.Report) error {
	for r, reports := range appended {
		observed := r.records.Observed
		var thrown []wire.Exception
		for _, report := range reports {
			thrown = append(thrown, report.Exceptions...)
			if report.Interpreter != r.records.Plan.Model.Interpreter {
				observed = withInterpreter(observed, report.Interpreter)
			}
		}
		if len(thrown) == 0 && len(observed.Interpreters) == len(r.records.Observed.Interpreters) {
			continue
		}
		observed = withExceptions(observed, thrown)
		encoded, err := json.Marshal(observed)
		if err != nil {
			return err
		}
		if err := c.store.UpdateRun(r.id, func(record *store.Run) { record.Observed = encoded }, nil); err != nil {
			return err
		}
		c.mu.Lock()
		r.records.Observed = observed
		c.mu.Unlock()
	}
	return nil
}

func withInterpreter(observed stored.Observed, name string) stored.Observed {
	// These limits are beyond any real fleet, and keep a stray report from filling the record.
	const mostInterpreters, longestName = 8, 60
	name = fmt.Sprintf("%.*s", longestName, name)
	if name != "" && len(observed.Interpreters) < mostInterpreters && !slices.Contains(observed.Interpreters, name) {
		observed.Interpreters = append(slices.Clone(observed.Interpreters), name)
	}
	return observed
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
