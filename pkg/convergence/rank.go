package convergence

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mathext"
)

// quantile is R's default, type 7.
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

// tabulate readies the table for n ranks.
func (r *ranker) tabulate(n int) {
	if len(r.table) == n {
		return
	}
	r.table = resize(r.table, n)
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
	var ties tieFinder
	for position, it := range r.order {
		ties = ties.next(position, r.sorted(position))
		r.order[position] = newItem(ties.start, indexOf(it))
	}
	r.scatterScores(dst, r.order)
}

// foldedScores sets dst to the normal scores of the ranks of |x − median|. It
// walks outwards from the median, which meets the distances in order.
func (r *ranker) foldedScores(dst []float64, median float64) {
	r.keepSplit(len(dst))
	r.folded = resize(r.folded, len(dst))
	order, folded := r.order, r.folded
	// The next draws to meet are at these positions.
	above := r.countUpTo(median)
	below := above - 1
	var ties tieFinder
	for position := range folded {
		// Which side is next cannot be predicted, so it is chosen by arithmetic and not by a branch.
		goesDown := 0
		switch {
		case above == len(order):
			goesDown = 1
		case below >= 0:
			goesDown = oneIf(median-r.sorted(below) < r.sorted(above)-median)
		}
		nearest := above + goesDown*(below-above)
		below -= goesDown
		above += 1 - goesDown
		ties = ties.next(position, math.Abs(r.sorted(nearest)-median))
		folded[position] = newItem(ties.start, indexOf(order[nearest]))
	}
	r.scatterScores(dst, folded)
}

// A tieFinder goes along values that are in order. A chain repeats a draw whenever it rejects, so ties are too common for a branch.
type tieFinder struct {
	// start is the position of the first value that equals the last.
	start uint32
	last  float64
}

func (t tieFinder) next(position int, value float64) tieFinder {
	isNew := uint32(oneIf(value > t.last))
	return tieFinder{start: max(t.start, isNew*uint32(position)), last: value}
}

// oneIf is compiled without a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// scatterScores gives each draw its score, from items in order whose keys are the positions where their ties start.
func (r *ranker) scatterScores(dst []float64, ranked []item) {
	r.tabulate(len(dst))
	end := len(ranked)
	for position, it := range slices.Backward(ranked) {
		start := int(keyOf(it))
		dst[indexOf(it)] = r.score(start, end)
		end -= oneIf(start == position) * (end - start)
	}
}
