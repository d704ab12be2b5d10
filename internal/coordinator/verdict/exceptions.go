package verdict

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

// addExceptions reports the exceptions that the model threw: as notes if in warm-up, and otherwise as warnings.
func addExceptions(r *shown.Run, exceptions []stored.Exception) {
	for _, e := range exceptions {
		times := fmt.Sprint(e.Count, " times")
		if e.Count == 1 {
			times = "once"
		}
		switch e.Phase {
		case stored.InWarmup:
			r.Notes = append(r.Notes, fmt.Sprintf("In warm-up, where a sound model may, the model threw this %s: %s", times, e.Message))
		case stored.InSampling:
			r.Warnings = append(r.Warnings, fmt.Sprintf("the model threw this %s while sampling. Each is a divergence, unless a refined step got past it. "+
				"If it shows a bug in the model, no setting will help: %s", times, e.Message))
		case stored.InGeneratedQuantities:
			r.Warnings = append(r.Warnings, fmt.Sprintf("the generated quantities threw this %s, and are NaN in those draws: %s", times, e.Message))
		}
	}
}
