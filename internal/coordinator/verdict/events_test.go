package verdict

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

func headsAfter(events chain.Events) []store.Head {
	return []store.Head{{Counts: chain.Counts{Iterations: 1000}}, {Counts: chain.Counts{Iterations: 1000}, Events: events}}
}

func TestWhatChainsAreKnownToLackIsAFinding(t *testing.T) {
	for events, want := range map[chain.Events]string{
		{MissedModes: 1}:        "modes without a chain",
		{UnrefinedFunnel: true}: "a funnel that steps do not enter",
		{Unresolved: 11}:        "a funnel too deep for refined steps",
		{Stuck: 16}:             "",
		{Stuck: 35}:             "places where chains stick",
		{Unresolved: 10}:        "",
		{Relocations: 1, Modes: 2, Blocked: 10_000}: "",
	} {
		got := ""
		for _, f := range unreached(&shown.Cell{Acceptance: 0.8}, headsAfter(events)) {
			got += f.Label
		}
		if got != want {
			t.Errorf("%+v gives %q", events, got)
		}
	}
}

func TestNotesSayWhatWarmupDid(t *testing.T) {
	p := &stored.Plan{Cells: []stored.Cell{{Thin: 1}}, Chains: 2, SharedWarmup: true, AutoWarmup: true}
	notes := warmupNotes(&shown.Cell{Refined: true, Warmup: 90}, headsAfter(chain.Events{Relocations: 2, Modes: 3}), p)
	Says(t, strings.Join(notes, " "), "found 3 modes", "chain 2 was moved", "steps are refined", "ended at 90 per chain")
	Says(t, warmupNotes(&shown.Cell{Warmup: 4000}, headsAfter(chain.Events{}), p)[0], "at its limit")
}
