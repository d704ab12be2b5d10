package loop

import (
	"context"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// lookAgainAfter lets a package that is installed while the worker runs be found at the next roll call that comes unasked.
const lookAgainAfter = 20 * time.Second

// lookForPackages finds out, in the background, which of the packages that a queue needs are here. A worker cannot list all
// that it has in each heartbeat, so it lists those that have been asked for. The caller holds w.mu.
func (w *worker) lookForPackages(ctx context.Context, queue wire.Queue) {
	wanted := slices.DeleteFunc(w.withPackages().Lacks(queue), func(need wire.Ability) bool { return !need.IsPackage() })
	if len(wanted) == 0 || !slices.Contains(w.identity.Runtimes, queue.Runtime) || time.Since(w.lookedFor[queue.Name()]) < lookAgainAfter {
		return
	}
	w.lookedFor[queue.Name()] = time.Now()
	w.busy.Go(func() {
		found := catalog.InstalledPackages(ctx, wanted)
		w.mu.Lock()
		for _, need := range wanted {
			w.packages[need] = slices.Contains(found, need)
		}
		w.mu.Unlock()
		w.answerRollCall(ctx, wire.RollCall{Queues: []wire.Queue{queue}})
	})
}

// withPackages returns the worker's identity, with the packages that it has been found to have and to lack. The caller holds w.mu.
func (w *worker) withPackages() wire.Heartbeat {
	h := w.identity
	h.Abilities = slices.Clone(h.Abilities)
	for need, installed := range w.packages {
		if installed {
			h.Abilities = append(h.Abilities, need)
		} else {
			h.Missing = append(h.Missing, need)
		}
	}
	return h
}
