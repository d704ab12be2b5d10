package scheduler

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// Workers returns the workers, in order of name.
func (c *Coordinator) Workers() []shown.Worker {
	c.mu.Lock()
	defer c.mu.Unlock()
	stragglers := c.stragglers(time.Now())
	workers := []shown.Worker{}
	for _, name := range slices.Sorted(maps.Keys(c.fleet.members)) {
		m := c.fleet.members[name]
		w := shown.Worker{Name: name, Slots: m.Slots, Busy: min(len(m.Leases), m.Slots), SIMD: m.SIMD, Straggler: stragglers[name]}
		for _, runtime := range m.Runtimes {
			w.Runs = append(w.Runs, string(runtime))
		}
		for _, id := range slices.Sorted(maps.Keys(c.runs)) {
			if queue := c.runs[id].queue; m.tooOldFor(queue) {
				w.TooOld = fmt.Sprintf("run %s needs %s", id, listAbilities(m.releaseLacks(queue)))
			}
			if lacks := m.lacksFor(c.runs[id]); lacks != "" {
				w.Lacks = fmt.Sprintf("%s, for run %s", lacks, id)
			}
			if fetch, ok := m.fetchOf(c.runs[id]); ok {
				w.Fetching = fmt.Sprintf("the model of run %s, %s", id, describeTransfer(fetch.Done, fetch.Size, fetch.Problem))
			}
		}
		workers = append(workers, w)
	}
	return workers
}

// tooOldFor reports whether only its release keeps a worker from serving a queue.
func (m *member) tooOldFor(queue wire.Queue) bool {
	return slices.Contains(m.Runtimes, queue.Runtime) && len(m.releaseLacks(queue)) > 0
}

// releaseLacks returns what a queue needs and the worker's release does not have.
func (m *member) releaseLacks(queue wire.Queue) []wire.Ability {
	return slices.DeleteFunc(m.Lacks(queue), wire.Ability.IsPackage)
}

// lacksFor names the packages that a worker lacks for a run, or says why it does not have its runtime, if the kind of model can tell.
func (m *member) lacksFor(r *run) string {
	var missing []string
	for _, need := range r.queue.Needs {
		if slices.Contains(m.Missing, need) {
			missing = append(missing, need.Requirement())
		}
	}
	if len(missing) > 0 {
		return strings.Join(missing, " ") + " in its Python"
	}
	k, _ := catalog.Named(r.model.Kind) // an unknown kind explains nothing
	explainer, explains := k.(kind.Explainer)
	if !explains || slices.Contains(m.Runtimes, r.model.Runtime) {
		return ""
	}
	return explainer.WorkerLacks(r.model, m.Runtimes)
}

func listAbilities(abilities []wire.Ability) string {
	var words []string
	for _, ability := range abilities {
		words = append(words, string(ability))
	}
	return strings.Join(words, " and ")
}

// describeWait says what worker a run that has none is waiting for. The caller holds c.mu.
func (c *Coordinator) describeWait(r *run) string {
	text := "waiting for a worker"
	if k, err := catalog.Named(r.model.Kind); err == nil {
		text = strings.TrimSpace(text + " " + k.WorkerWanted(r.model))
	}
	for _, name := range slices.Sorted(maps.Keys(c.fleet.members)) {
		if m := c.fleet.members[name]; m.tooOldFor(r.queue) {
			return fmt.Sprintf("%s: %s is too old, as it lacks %s; start one of this release", text, name, listAbilities(m.releaseLacks(r.queue)))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.fleet.members)) {
		if lacks := c.fleet.members[name].lacksFor(r); lacks != "" {
			return fmt.Sprintf("%s: %s lacks %s", text, name, lacks)
		}
	}
	return text
}
