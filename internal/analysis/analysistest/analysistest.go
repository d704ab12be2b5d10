// Package analysistest makes stored runs of regressions for the tests of the analyses, with no coordinator and no worker.
package analysistest

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// warmup is ample for a regression, whose chains start near its mode.
const warmup = 200

// Fit samples a regression on the content of a CSV file, and returns the run as a new store has it.
func Fit(t testing.TB, k regression.Kind, csv string, chains, draws int) *snapshot.Run {
	t.Helper()
	files := map[string]kind.File{kind.DataFlag: {Name: "data.csv", Reader: strings.NewReader(csv)}}
	model := fixture.Must(k.Prepare(t.Context(), kind.Request{Files: files}))(t)
	plan := stored.Plan{
		Cells:        make([]stored.Cell, 1),
		Model:        stored.Model{Kind: k.Name()},
		Title:        model.Title,
		Arguments:    []stored.Argument{{Flag: "family", Value: k.Family}, {Flag: "prior", Value: k.Prior.String()}},
		Chains:       chains,
		Draws:        draws,
		Seed:         1,
		GroupEffects: model.GroupEffects,
	}
	if k.PriorOnly {
		plan.Arguments = append(plan.Arguments, stored.Argument{Flag: "prior-only", Switch: true})
	}
	return Sample(t, plan, model)
}

// Sample runs the chains of a plan, with one cell for each of a prepared regression's posteriors, and returns the run as a new store has it.
func Sample(t testing.TB, plan stored.Plan, model *kind.Model) *snapshot.Run {
	t.Helper()
	s := fixture.Must(store.Open(filepath.Join(t.TempDir(), "runs.db"), store.Options{}))(t)
	t.Cleanup(func() { fixture.Check(t, s.Close()) })
	var blobs []store.BlobSource
	var cells []func() sampler.Target
	for _, blob := range model.Blobs {
		blobs = append(blobs, store.BlobSource{Name: blob.Name, Content: blob.Content})
		if blob.ForWorkers {
			cells = append(cells, unpack(t, blob, model.GroupEffects > 0))
		}
	}
	record := store.Run{Cells: len(cells), Chains: plan.Chains, Parameters: model.Parameters}
	record = fixture.Must(s.CreateRunWithBlobs(record, plan.Draws, blobs))(t)

	var entries []store.Entry
	for cell, newTarget := range cells {
		for index := range plan.Chains {
			c := fixture.Must(chain.Open(newTarget(), chain.Spec{Seed: plan.Seed, Index: index, Warmup: warmup}, chain.State{}))(t)
			id := store.ChainID{Run: record.ID, Cell: cell, Chain: index}
			for kept := 0; kept < plan.Draws; {
				block := c.Advance(t.Context(), plan.Draws)
				entries = append(entries, store.Entry{Chain: id, Block: block})
				kept = block.To.Draws
			}
		}
	}
	fixture.Must(s.Append(entries))(t)
	return &snapshot.Run{Store: s, Record: record, Plan: &plan, Cells: fixture.Must(s.Cells(record.ID))(t), Heads: fixture.Must(s.Heads(record.ID))(t)}
}

func unpack(t testing.TB, blob kind.Blob, grouped bool) func() sampler.Target {
	var packed bytes.Buffer
	fixture.Must(blob.Content.WriteTo(&packed))(t)
	if grouped {
		return fixture.Must(multilevel.Unpack(packed.Bytes()))(t)
	}
	return fixture.Must(glm.Unpack(packed.Bytes()))(t)
}

// Draws returns the draws of each parameter in a run's first cell, chain after chain, by name.
func Draws(t testing.TB, run *snapshot.Run) map[string][]float64 {
	t.Helper()
	source := run.Source(0)
	byName, columns := map[string][]float64{}, [][]float64(nil)
	for _, name := range source.Names {
		byName[name] = make([]float64, source.Draws*len(source.Chains))
		columns = append(columns, byName[name])
	}
	fixture.Check(t, source.ReadWhole(columns, 0))
	return byName
}
