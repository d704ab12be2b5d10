package convergence

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"

	"github.com/maltgrid/maltgrid/internal/support/heap"
)

// quantile returns a quantile of the sorted draws by R's default method, type 7.
func (r *ranker) quantile(p float64) float64 {
	whole, part := math.Modf(1 + p*float64(len(r.order)-1))
	low := r.sorted(int(whole) - 1)
	if part == 0 || r.sorted(int(whole)) == low {
		return low
	}
	// The conversions keep the products from being fused with the sum, so that this rounds as R does.
	return float64((1-part)*low) + float64(part*r.sorted(int(whole)))
}

// countUpTo returns how many of the sorted values are at most v.
func (r *ranker) countUpTo(v float64) int {
	return sort.Search(len(r.order), func(position int) bool { return r.sorted(position) > v })
}

// keepSplit drops from the order the middle draws, whose indices are n and up.
func (r *ranker) keepSplit(n int) {
	if len(r.order) <= n {
		return
	}
	kept := 0
	for i, it := range r.order {
		if int(indexOf(it)) < n {
			r.order[kept] = it
			r.spare[kept] = r.spare[i]
			kept++
		}
	}
	r.order = r.order[:n]
	r.spare = r.spare[:n]
}

// blomOffset is c in the normal score Φ⁻¹((rank − c)/(n + 1 − 2c)). The value is Blom's (1958), as in posterior.
const blomOffset = 3.0 / 8

// tabulate fills the table of normal scores for n ranks.
func (r *ranker) tabulate(n int) {
	if len(r.table) == n {
		return
	}
	r.table = heap.Resize(r.table, n)
	for k := range r.table {
		rank := 1 + float64(k)/2
		r.table[k] = mathext.NormalQuantile((rank - blomOffset) / (float64(n) + (1 - 2*blomOffset)))
	}
}

// score returns the normal score of draws that tie for the positions from start up to end.
func (r *ranker) score(start, end int) float64 {
	k := start + end - 1 // their average rank is 1 + k/2
	n := len(r.table)
	if k < n {
		return r.table[k]
	}
	return -r.table[2*n-2-k] // the upper half mirrors the lower
}

// scores sets dst to the normal scores of the draws' ranks.
func (r *ranker) scores(dst []float64) {
	r.keepSplit(len(dst))
	r.tabulate(len(dst))
	var ties tieFinder
	for position, it := range r.order {
		ties = ties.next(position, r.sorted(position))
		r.order[position] = newItem(ties.start, indexOf(it))
	}
	end := len(dst)
	for position := end - 1; position >= 0; position-- {
		it := r.order[position]
		dst[indexOf(it)] = r.score(int(keyOf(it)), end)
		end = endBefore(position, it, end)
	}
}

// A tieFinder finds the runs of equal values in a sorted sequence.
// A chain repeats a draw whenever it rejects, so ties are too common for a branch.
type tieFinder struct {
	// start is the position of the first value that equals the last.
	start uint32
	last  float64
}

func (t tieFinder) next(position int, value float64) tieFinder {
	isNew := oneIf(value > t.last)
	return tieFinder{start: max(t.start, uint32(isNew*position)), last: value}
}

// endBefore serves a backward pass over items whose keys are the positions where their ties start.
// Given where one item's ties end, it returns where the ties of the item before it end.
func endBefore(position int, it item, end int) int {
	isFirst := oneIf(int(keyOf(it)) == position)
	return end - isFirst*(end-position)
}

// oneIf returns 1 for true and 0 for false. It is compiled without a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
