package convergence

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/ess"
	"github.com/maltgrid/maltgrid/internal/support/heap"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// minSplitLength is the fewest draws that give half a chain a variance.
const minSplitLength = 2

// A Workspace keeps scratch memory and tables from one quantity to the next,
// about 40 bytes per draw. The zero value is ready. It is not safe for concurrent use.
type Workspace struct {
	chains, length int       // of the split draws, where each half of a chain counts as a chain
	x, own         []float64 // x is own, or the caller's memory if that is already in order
	series         []float64 // the transform of the split draws that is under study
	ranker
	estimator ess.Estimator
}

// load lays the chains out in w.x: each chain's two halves, and then the middle
// draws that an odd length leaves over.
func (w *Workspace) load(chains [][]float64) {
	n := shortest(chains)
	half := n / 2
	w.chains = 2 * len(chains)
	w.length = half
	w.series = heap.Resize(w.series, w.chains*w.length)
	w.x = joined(chains, n)
	if w.x != nil && n%2 == 0 {
		return
	}
	w.own = slices.Grow(w.own[:0], n*len(chains))
	for _, c := range chains {
		w.own = append(w.own, c[:half]...)
		w.own = append(w.own, c[n-half:n]...)
	}
	for _, c := range chains {
		w.own = append(w.own, c[half:n-half]...)
	}
	w.x = w.own
}

// usable reports whether there are draws, all finite. A draw that is not finite makes their sum so too.
func (w *Workspace) usable() bool { return len(w.x) > 0 && vec.Finite(sum(w.x)) }

// joined returns the chains' first n draws as one slice if they lie end to end in memory, and otherwise nil.
func joined(chains [][]float64, n int) []float64 {
	if n == 0 || cap(chains[0]) < n*len(chains) {
		return nil
	}
	all := chains[0][:n*len(chains)]
	for i, c := range chains {
		if &c[0] != &all[i*n] {
			return nil
		}
	}
	return all
}

// shortest returns the length of the shortest chain, or 0 if there is none.
func shortest(chains [][]float64) int {
	if len(chains) == 0 {
		return 0
	}
	n := len(chains[0])
	for _, c := range chains {
		n = min(n, len(c))
	}
	return n
}
