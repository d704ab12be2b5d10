package fitted

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/formula"
)

const (
	// heldValues is 96 MiB of float64. It bounds the draws of group-level effects that a walk holds, and twice it bounds all its other draws.
	heldValues = 12 << 20
	// workingColumns is about the number of columns of scratch space that the visits of a walk need.
	workingColumns = 40
)

// A Visit takes a row's linear predictor under each draw, padded. It may overwrite eta.
type Visit func(row int, eta []float64)

// A Walk is a pass over some rows of a design, under the draws of a source.
type Walk struct {
	Design *formula.Design
	Rows   []int
	Source summary.Source
	// NewVisit is called once for each goroutine, of which there is only one if InOrder is set.
	NewVisit func(*Posterior) Visit
	// InOrder makes the order of the visits a function of the rows alone.
	InOrder bool
	// Unseen, unless it is nil, marks the levels of each grouping that the draws' likelihood lacked.
	// Their effects are 0 in the linear predictor, for a [MarginalLikelihood] to integrate out.
	Unseen [][]bool
}

// Affordable returns the source, cut to as many draws as a walk can hold, and says whether it still has all its draws.
func (m *Model) Affordable(source summary.Source) (cut summary.Source, whole bool) {
	columns := len(m.Run.Record.Parameters) - m.Run.Plan.GroupEffects + workingColumns
	cut = source
	cut.Draws = min(source.Draws, max(1, 2*heldValues/columns/max(len(source.Chains), 1)))
	return cut, cut.Draws == source.Draws
}

// Walk visits each row once. It takes the rows in batches whose group-level effects fit in memory together.
func (m *Model) Walk(ctx context.Context, w Walk) error {
	p := m.bind(w.Design)
	p.Draws = w.Source.Draws * len(w.Source.Chains)
	for k, unseen := range w.Unseen {
		p.groups[k].unseen = unseen
	}
	l := &loader{Posterior: p, source: w.Source}
	if err := l.read(p.neededByEveryRow()); err != nil {
		return err
	}
	p.recoverTheta()
	for k := range p.groups {
		if g := &p.groups[k]; g.needsCovariance() {
			g.lambda = l.lambdaOf(g)
		}
	}
	goroutines := runtime.GOMAXPROCS(0)
	if w.InOrder {
		goroutines = 1
	}
	visits, etas := make([]Visit, goroutines), make([][]float64, goroutines)
	for i := range visits {
		visits[i], etas[i] = w.NewVisit(p), p.NewColumn()
	}
	for rows := p.byFinestLevel(w.Rows); len(rows) > 0; {
		count, err := l.loadEffects(rows)
		if err != nil {
			return err
		}
		var taken atomic.Int64
		var group errgroup.Group
		for i, visit := range visits {
			group.Go(func() error {
				for next := taken.Add(1); next <= int64(count) && ctx.Err() == nil; next = taken.Add(1) {
					p.setEta(etas[i], rows[next-1])
					visit(rows[next-1], etas[i])
				}
				return ctx.Err()
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}

// byFinestLevel orders rows so that the effects of the largest grouping are each read once.
func (p *Posterior) byFinestLevel(rows []int) []int {
	if len(p.groups) == 0 {
		return rows
	}
	finest := slices.MaxFunc(p.groups, func(a, b boundGroup) int { return cmp.Compare(len(a.Levels), len(b.Levels)) })
	return slices.SortedStableFunc(slices.Values(rows), func(a, b int) int { return cmp.Compare(finest.Level[a], finest.Level[b]) })
}
