// Package summary computes a cell's posterior summary and convergence diagnostics from its draws, a few
// parameters at a time, so that memory stays bounded.
package summary

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/support/heap"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// A Source gives the draws of some chains, a few parameters at a time.
type Source struct {
	Names []string
	// Chains are the indices of the chains, and Draws the length of each.
	Chains []int
	Draws  int
	// GroupSize, if not 0, is the number of chains that share a start, and asks for nested R-hat.
	GroupSize int
	// Functions asks for the ESS of the paper's test functions.
	Functions bool
	// DerivedValues is the number of values, last in Names, that the model computes from its parameters.
	// DerivingThrew says that it has thrown an exception in doing so, which is then why one may be NaN.
	DerivedValues int
	DerivingThrew bool
	// CountAtMaxDepth, unless it is nil, counts a chain's draws among the first n at which NUTS reached its greatest depth.
	CountAtMaxDepth func(chain, n int) (int, error)
	// Read fills dst[k] with one chain's draws of parameter first+k. It may be called concurrently.
	Read func(dst [][]float64, chain, first int) error
}

const (
	// batchValues is how many draws, 8 MiB, any goroutine may read at a time. A parameter that has more is still read whole.
	batchValues = 1 << 20
	// readValues is how many draws the goroutines may hold between them, which gives each a larger batch when they are few.
	// Reading one column of a block costs almost as much as reading three.
	readValues = 4 * batchValues
	// leastBatches keeps a small summary's buffers small too, as fresh memory costs more than reading a block again.
	leastBatches = 16
	// largestBatch is the number of parameters beyond which reading more at once gains nothing.
	largestBatch = 256
	// parallelValues bounds the draws that all goroutines work on at once. Each draw takes 40 bytes of workspace.
	parallelValues = 8 << 20
)

// A Summariser makes one summary at a time, which bounds its memory. Two Summarisers never wait for each other.
type Summariser struct {
	turn       chan struct{}
	workspaces sync.Pool
}

// New returns a Summariser.
func New() *Summariser {
	return &Summariser{turn: make(chan struct{}, 1), workspaces: sync.Pool{New: func() any { return new(workspace) }}}
}

type workspace struct {
	convergence.Workspace
	values []float64
}

// Summarise waits its turn, and computes the summary of a source.
func (s *Summariser) Summarise(ctx context.Context, source Source) (*stored.Summary, error) {
	summary := &stored.Summary{Draws: source.Draws, Chains: source.Chains}
	size := source.Draws * len(source.Chains)
	if size == 0 || len(source.Names) == 0 {
		return summary, nil
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}

	var err error
	summary.AtMaxDepth, err = source.atMaxDepth()
	if err != nil {
		return nil, err
	}
	summary.Parameters = make([]stored.Parameter, len(source.Names))
	if source.Functions {
		summary.FunctionESS = slices.Repeat([]nullable.Number{nullable.Number(math.Inf(1))}, len(TestFunctions))
	}
	goroutines := max(1, min(runtime.GOMAXPROCS(0), parallelValues/size))
	j := &job{
		Source:  source,
		summary: summary,
		batch:   max(1, min(max(batchValues, readValues/goroutines)/size, len(source.Names)/max(goroutines, leastBatches), largestBatch)),
		large:   size > batchValues,
	}
	group, ctx := errgroup.WithContext(ctx)
	for range goroutines {
		group.Go(func() error {
			if j.large { // its workspace is too big to keep
				return j.work(ctx, new(workspace))
			}
			w := s.workspaces.Get().(*workspace)
			defer s.workspaces.Put(w)
			return j.work(ctx, w)
		})
	}
	err = group.Wait()
	j.collectGarbageIfLarge()
	summary.Frozen = sortedOnce(summary.Frozen)
	summary.Apart = sortedOnce(summary.Apart)
	return summary, err
}

func (s Source) atMaxDepth() (total int, err error) {
	if s.CountAtMaxDepth == nil {
		return 0, nil
	}
	for _, chain := range s.Chains {
		count, err := s.CountAtMaxDepth(chain, s.Draws)
		if err != nil {
			return 0, err
		}
		total += count
	}
	return total, nil
}

func sortedOnce(chains []int) []int {
	slices.Sort(chains)
	return slices.Compact(chains)
}

// A job is one summary, which several goroutines share out in batches of parameters.
type job struct {
	Source
	batch int
	// large says that one parameter has more than batchValues draws.
	large bool
	// taken counts the parameters handed out.
	taken atomic.Int64

	mu      sync.Mutex
	summary *stored.Summary
}

// collectGarbageIfLarge keeps the heap near the size of the workspaces. Left to itself, the collector would let
// garbage grow as large as the workspaces. Those hold no pointers, so a collection costs little.
func (j *job) collectGarbageIfLarge() {
	if j.large {
		runtime.GC()
	}
}

// work takes batches until none is left.
func (j *job) work(ctx context.Context, w *workspace) error {
	values := j.batch * len(j.Chains) * j.Draws
	w.values = heap.Resize(w.values, values)
	for ctx.Err() == nil {
		first := int(j.taken.Add(int64(j.batch))) - j.batch
		if first >= len(j.Names) {
			return nil
		}
		if err := j.summariseBatch(w, first, min(j.batch, len(j.Names)-first)); err != nil {
			return err
		}
		j.collectGarbageIfLarge()
	}
	return ctx.Err()
}

func (j *job) summariseBatch(w *workspace, first, count int) error {
	// A parameter's chains lie end to end, which spares the workspace a copy.
	column := func(k, chain int) []float64 { return w.values[(k*len(j.Chains)+chain)*j.Draws:][:j.Draws] }
	parameters := make([][]float64, count)
	for c, index := range j.Chains {
		for k := range parameters {
			parameters[k] = column(k, c)
		}
		if err := j.Read(parameters, index, first); err != nil {
			return err
		}
	}
	chains := make([][]float64, len(j.Chains))
	for k := range count {
		for c := range chains {
			chains[c] = column(k, c)
		}
		j.record(first+k, j.measure(&w.Workspace, first+k, chains))
	}
	return nil
}

// record adds one parameter's measurement to the summary.
func (j *job) record(index int, m measurement) {
	j.mu.Lock()
	defer j.mu.Unlock()
	s := j.summary
	m.parameter.Name = j.Names[index]
	s.Parameters[index] = m.parameter
	for i, ess := range m.functionESS {
		// A function that is constant, as sgn is on a positive parameter, has no ESS to count.
		if ess < s.FunctionESS[i] {
			s.FunctionESS[i] = ess
		}
	}
	for _, c := range m.frozen {
		s.Frozen = append(s.Frozen, j.Chains[c])
	}
	for _, c := range m.apart {
		s.Apart = append(s.Apart, j.Chains[c])
	}
}
