package convergence

import (
	"cmp"
	"math"
	"slices"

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
	r.tabulate(len(dst))
	for start := 0; start < len(dst); {
		end := start + 1
		for end < len(dst) && r.sorted(end) == r.sorted(start) {
			end++
		}
		z := r.score(start, end)
		for _, it := range r.order[start:end] {
			dst[indexOf(it)] = z
		}
		start = end
	}
}

// foldedScores sets dst to the normal scores of the ranks of |x − median|. It
// walks outwards from the median, which meets the distances in order.
func (r *ranker) foldedScores(dst []float64, median float64) {
	r.keepSplit(len(dst))
	r.tabulate(len(dst))
	above, _ := slices.BinarySearchFunc(r.spare, median, func(bits uint64, v float64) int {
		return cmp.Compare(math.Float64frombits(bits), v)
	})
	// The positions from below up to above have their scores.
	below := above
	for above-below < len(dst) {
		distance := math.Inf(1) // of the nearest draw that has none
		if below > 0 {
			distance = median - r.sorted(below-1)
		}
		if above < len(dst) {
			distance = min(distance, r.sorted(above)-median)
		}
		// Widen them to the positions from low up to high, by every draw at that distance.
		low, high := below, above
		for low > 0 && median-r.sorted(low-1) == distance {
			low--
		}
		for high < len(dst) && r.sorted(high)-median == distance {
			high++
		}
		z := r.score(above-below, high-low)
		for ; below > low; below-- {
			dst[indexOf(r.order[below-1])] = z
		}
		for ; above < high; above++ {
			dst[indexOf(r.order[above])] = z
		}
	}
}
