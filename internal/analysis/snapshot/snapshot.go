// Package snapshot reads a run as the store has it at one moment.
package snapshot

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/support/heap"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Run is a run's records. Draws are only ever added, so those that its heads count stay readable.
type Run struct {
	Store    *store.Store
	Record   store.Run
	Plan     *stored.Plan
	Observed stored.Observed
	Cells    []store.Cell
	// Heads are by cell, and then by chain.
	Heads [][]store.Head
}

// Load reads a run.
func Load(s *store.Store, id string) (*Run, error) {
	// Cells come before heads, and heads before the record, since each may refer to what the next holds.
	cells, err := s.Cells(id)
	if err != nil {
		return nil, err
	}
	heads, err := s.Heads(id)
	if err != nil {
		return nil, err
	}
	record, err := s.Run(id)
	if err != nil {
		return nil, err
	}
	plan, err := stored.DecodePlan(record.Plan)
	if err != nil {
		return nil, fmt.Errorf("the plan of run %s: %w", id, err)
	}
	observed, err := stored.DecodeObserved(record.Observed)
	if err != nil {
		return nil, fmt.Errorf("the record of run %s: %w", id, err)
	}
	return &Run{Store: s, Record: record, Plan: plan, Observed: observed, Cells: cells, Heads: heads}, nil
}

// Survivors returns the chains of a cell that have not failed, and the number of draws that they all have.
func (r *Run) Survivors(cell int) (chains []int, draws int) {
	for i, h := range r.Heads[cell] {
		if h.Failure != "" {
			continue
		}
		if len(chains) == 0 || h.Draws < draws {
			draws = h.Draws
		}
		chains = append(chains, i)
	}
	return chains, draws
}

// Warmup returns the length of a cell's warm-up, counted like draws.
// For an automatic warm-up that has not ended, it returns the length so far.
func (r *Run) Warmup(cell int) int {
	if !r.Plan.AutoWarmup || !r.Plan.Cells[cell].Sampler().Tunes() {
		return r.Plan.Warmup
	}
	longest := 0
	for _, h := range r.Heads[cell] {
		longest = max(longest, h.WarmupIterations)
	}
	thin := r.Plan.Cells[cell].Thin
	return (longest + thin - 1) / thin
}

// Source returns the draws that all surviving chains of a cell have.
func (r *Run) Source(cell int) summary.Source {
	id := r.Record.ID
	source := summary.Source{
		Names:         r.Record.Parameters,
		Functions:     r.Plan.Functions,
		DerivedValues: r.Plan.DerivedValues,
		DerivingThrew: slices.ContainsFunc(r.Observed.Exceptions, func(e stored.Exception) bool { return e.Phase == stored.InGeneratedQuantities }),
		Read: func(dst [][]float64, chain, first int) error {
			return r.Store.ReadParameters(dst, store.ChainID{Run: id, Cell: cell, Chain: chain}, first)
		},
	}
	if r.Plan.Cells[cell].Method == sampler.NUTS {
		source.CountAtMaxDepth = func(index, n int) (int, error) {
			return countAtMaxDepth(r.Store, store.ChainID{Run: id, Cell: cell, Chain: index}, n)
		}
	}
	source.Chains, source.Draws = r.Survivors(cell)
	// Nested R-hat needs every group whole.
	if len(source.Chains) == r.Plan.Chains {
		source.GroupSize = r.Plan.GroupSize
	}
	return source
}

func countAtMaxDepth(s *store.Store, id store.ChainID, n int) (count int, err error) {
	err = s.Scan(id, n, func(d chain.Draws) error {
		// The depth of its tree is the one statistic of NUTS.
		for _, depths := range d.Statistics {
			count += floats.Count(func(depth float64) bool { return depth >= float64(sampler.MaxTreeDepth()) }, depths.Values)
		}
		return nil
	})
	return count, err
}

// Summary returns the summary that the store holds for a cell, or nil.
func (r *Run) Summary(cell int) (*stored.Summary, error) {
	encoded := r.Cells[cell].Summary
	if encoded == nil {
		return nil, nil
	}
	s := new(stored.Summary)
	if err := json.Unmarshal(encoded, s); err != nil {
		return nil, fmt.Errorf("the summary of cell %d of run %s: %w", cell, r.Record.ID, err)
	}
	return s, nil
}

// Covers reports whether s, which may be nil, is the summary of all the draws that a cell's chains share.
func (r *Run) Covers(s *stored.Summary, cell int) bool {
	chains, draws := r.Survivors(cell)
	return s != nil && s.Draws == draws && slices.Equal(s.Chains, chains)
}

// Blob returns the content of one of the run's blobs, or nil if it has none of that name.
func (r *Run) Blob(name string) ([]byte, error) {
	hash := r.Record.BlobSHA256(name)
	if hash == "" {
		return nil, nil
	}
	// The store does not record a blob's size. Reading it twice costs less than a buffer that doubles, and is copied, as it fills.
	var size byteCounter
	if err := r.Store.WriteBlob(&size, hash); err != nil {
		return nil, err
	}
	content := bytes.NewBuffer(heap.Make[byte](int(size))[:0])
	err := r.Store.WriteBlob(content, hash)
	return content.Bytes(), err
}

// A byteCounter counts the bytes that are written to it.
type byteCounter int

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}
