package result

import (
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// A Summary is what must be computed from a cell's draws. Stores hold it as JSON.
type Summary struct {
	// Draws is the length of each chain summarised, and Chains are their indices.
	Draws      int         `json:"draws"`
	Chains     []int       `json:"chains"`
	Parameters []Parameter `json:"parameters"`
	// FunctionESS has the worst ESS for each test function, if it was asked for.
	FunctionESS []Number `json:"function_ess,omitempty"`
	// Frozen chains never moved. Apart chains moved, but not where the others did.
	Frozen []int `json:"frozen,omitempty"`
	Apart  []int `json:"apart,omitempty"`
}

var testFunctions = []struct {
	name string
	f    func(float64) float64
}{
	{"x", func(x float64) float64 { return x }},
	{"x^3", func(x float64) float64 { return x * x * x }},
	{"sgn(x)", func(x float64) float64 { return math.Copysign(1, x) }},
	{"sin(x)", math.Sin},
	{"x^2", func(x float64) float64 { return x * x }},
	{"x^4", func(x float64) float64 { return x * x * x * x }},
	{"exp(-|x|)", func(x float64) float64 { return math.Exp(-math.Abs(x)) }},
	{"cos(x)", math.Cos},
}

// A Source is draws to summarise.
type Source struct {
	Names []string
	// Chains are the indices of the chains, and Draws the length of each.
	Chains []int
	Draws  int
	// GroupSize, if not 0, asks for nested R-hat.
	GroupSize int
	Functions bool
	// Read fills dst[k] with one chain's draws of parameter first+k. It may be called concurrently.
	Read func(dst [][]float64, chain, first int) error
}

// Memory is bounded by summarising few parameters at a time, and one cell at a time in a process.
const (
	batchValues = 1 << 20
	// leastBatches keeps a small summary's buffers small too, as fresh memory costs more than reading a block again.
	leastBatches   = 16
	parallelValues = 8 << 20
)

var (
	summarising sync.Mutex
	workspaces  = sync.Pool{New: func() any { return new(workspace) }}
)

type workspace struct {
	convergence.Workspace
	values []float64
}

// Summarise computes the summary of a source.
func Summarise(ctx context.Context, source Source) (*Summary, error) {
	s := &Summary{Draws: source.Draws, Chains: source.Chains}
	size := source.Draws * len(source.Chains)
	if size == 0 || len(source.Names) == 0 {
		return s, nil
	}
	summarising.Lock()
	defer summarising.Unlock()
	if s.Parameters = make([]Parameter, len(source.Names)); source.Functions {
		s.FunctionESS = slices.Repeat([]Number{Number(math.Inf(1))}, len(testFunctions))
	}
	workers := max(1, min(runtime.GOMAXPROCS(0), parallelValues/size))
	if size > batchValues {
		// The workspaces hold no pointers, so collecting often is cheap, and keeps the heap near their size.
		defer debug.SetGCPercent(debug.SetGCPercent(10))
		defer runtime.GC()
	}
	job := &summariser{Source: source, summary: s, batch: max(1, min(batchValues/size, len(source.Names)/max(workers, leastBatches), 256))}
	group, ctx := errgroup.WithContext(ctx)
	for range workers {
		group.Go(func() error { return job.work(ctx) })
	}
	err := group.Wait()
	slices.Sort(s.Frozen)
	slices.Sort(s.Apart)
	s.Frozen, s.Apart = slices.Compact(s.Frozen), slices.Compact(s.Apart)
	return s, err
}

type summariser struct {
	Source
	batch int
	taken atomic.Int64

	mu      sync.Mutex
	summary *Summary
}

func (s *summariser) work(ctx context.Context) error {
	w := workspaces.Get().(*workspace)
	if s.Draws*len(s.Chains) <= batchValues { // a large one would double the heap that the next phase may use
		defer workspaces.Put(w)
	}
	w.values = slices.Grow(w.values[:0], s.batch*len(s.Chains)*s.Draws)
	column := func(k, chain int) []float64 { return w.values[(k*len(s.Chains)+chain)*s.Draws:][:s.Draws] }
	w.values = w.values[:s.batch*len(s.Chains)*s.Draws]
	chains := make([][]float64, len(s.Chains))
	for ctx.Err() == nil {
		first := int(s.taken.Add(int64(s.batch))) - s.batch
		if first >= len(s.Names) {
			return nil
		}
		dst := make([][]float64, min(s.batch, len(s.Names)-first))
		for c, index := range s.Chains {
			for k := range dst {
				dst[k] = column(k, c)
			}
			if err := s.Read(dst, index, first); err != nil {
				return err
			}
		}
		for k := range dst {
			for c := range chains {
				chains[c] = column(k, c)
			}
			s.parameter(&w.Workspace, first+k, chains)
		}
	}
	return ctx.Err()
}

func (s *summariser) parameter(w *convergence.Workspace, j int, chains [][]float64) {
	figures := w.Summarize(chains)
	if s.GroupSize > 0 {
		capESS(&figures, chains)
	}
	p := newParameter(s.Names[j], figures)
	if s.GroupSize > 0 {
		p.NestedRhat = new(Number(convergence.NestedRhat(chains, s.GroupSize)))
	}
	var functions []Number
	for i := 0; s.Functions && i < len(testFunctions); i++ {
		functions = append(functions, Number(w.ESS(chains, testFunctions[i].f)))
	}
	var strays []int
	if p.DecisiveRhat() > 1.1 {
		strays = apart(w, chains)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	s.summary.Parameters[j] = p
	for i, ess := range functions {
		// A function that is constant, as sgn is on a positive parameter, has no ESS to count.
		if ess < s.summary.FunctionESS[i] {
			s.summary.FunctionESS[i] = ess
		}
	}
	for _, c := range figures.Frozen {
		s.summary.Frozen = append(s.summary.Frozen, s.Chains[c])
	}
	for _, c := range strays {
		s.summary.Apart = append(s.summary.Apart, s.Chains[c])
	}
}

// apart returns the chains that lie far from the middle one, measured by their own
// spreads. Both must mix well where they are, or they may just be slow.
func apart(w *convergence.Workspace, chains [][]float64) (strays []int) {
	settled := func(c int) bool { return w.ESS(chains[c:c+1], testFunctions[0].f) >= 40 }
	means, sds := make([]float64, len(chains)), make([]float64, len(chains))
	for c, chain := range chains {
		means[c], sds[c] = stat.MeanStdDev(chain, nil)
	}
	middle := slices.Index(means, slices.Sorted(slices.Values(means))[len(means)/2])
	if middle < 0 || !settled(middle) {
		return nil
	}
	for c := range chains {
		if math.Abs(means[c]-means[middle]) > 1.5*(sds[c]+sds[middle]) && settled(c) {
			strays = append(strays, c)
		}
	}
	return strays
}
