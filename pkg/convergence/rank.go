package convergence

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// A ranker sorts the draws once, and reads quantiles and both kinds of rank off that order.
type ranker struct {
	values       []float64
	order, spare []uint64 // indices into values, in the low 32 bits
	// table[k] is the normal score of the average rank 1 + k/2, for the lower half of the ranks.
	table []float64
}

func (r *ranker) value(position int) float64 { return r.values[uint32(r.order[position])] }

// sort orders values by radix on their float32 roundings, and then settles the ties that rounding made.
func (r *ranker) sort(values []float64, centre, scale float64) {
	const digit = 11
	r.values, r.order, r.spare = values, resize(r.order, len(values)), resize(r.spare, len(values))
	factor := 1 / scale
	if !(factor > 0 && factor < math.MaxFloat64) {
		factor = 1
	}
	var counts [3][1 << digit]uint32
	for i, v := range values {
		key := math.Float32bits(float32((v - centre) * factor))
		key ^= uint32(int32(key)>>31) | 1<<31
		r.order[i] = uint64(key)<<32 | uint64(i)
		counts[0][key%(1<<digit)]++
		counts[1][key>>digit%(1<<digit)]++
		counts[2][key>>(2*digit)]++
	}
	for pass := range counts {
		next, total := &counts[pass], uint32(0)
		for i, count := range next {
			next[i], total = total, total+count
		}
		shift, to := uint(32+digit*pass)%64, r.spare
		for _, item := range r.order {
			bucket := &next[item>>shift%(1<<digit)]
			to[*bucket] = item
			*bucket++
		}
		r.order, r.spare = r.spare, r.order
	}

	// From here on spare holds the sorted values' bits.
	inOrder, last := true, math.Inf(-1)
	for i := range r.order {
		v := r.value(i)
		if v < last {
			inOrder = false
		}
		r.spare[i], last = math.Float64bits(v), v
	}
	for i := 1; !inOrder && i < len(values); i++ {
		if r.sorted(i) < r.sorted(i-1) {
			i = r.settle(i)
		}
	}
}

// settle sorts the run of equal keys around position i, and returns its last position.
func (r *ranker) settle(i int) int {
	key, start, end := r.order[i]>>32, i, i
	for start > 0 && r.order[start-1]>>32 == key {
		start--
	}
	for end < len(r.order) && r.order[end]>>32 == key {
		end++
	}
	slices.SortFunc(r.order[start:end], func(a, b uint64) int { return cmp.Compare(r.values[uint32(a)], r.values[uint32(b)]) })
	for k := start; k < end; k++ {
		r.spare[k] = math.Float64bits(r.value(k))
	}
	return end - 1
}

func (r *ranker) sorted(position int) float64 { return math.Float64frombits(r.spare[position]) }

// quantile is R's default, type 7.
func (r *ranker) quantile(p float64) float64 {
	whole, part := math.Modf(1 + p*float64(len(r.order)-1))
	low := r.sorted(int(whole) - 1)
	if part == 0 || r.sorted(int(whole)) == low {
		return low
	}
	return float64((1-part)*low) + float64(part*r.sorted(int(whole)))
}

// keepSplit drops from the order the middle draws, whose indices are n and up, and readies the table for n ranks.
func (r *ranker) keepSplit(n int) {
	if len(r.order) > n {
		kept := 0
		for i, item := range r.order {
			if int(uint32(item)) < n {
				r.order[kept], r.spare[kept] = item, r.spare[i]
				kept++
			}
		}
		r.order, r.spare = r.order[:n], r.spare[:n]
	}
	if len(r.table) != n {
		r.table = resize(r.table, n)
		for k := range r.table {
			r.table[k] = mathext.NormalQuantile((1 + float64(k)/2 - 3.0/8) / (float64(n) + 1.0/4))
		}
	}
}

// score returns the normal score of draws that tie for the positions from start up to end.
func (r *ranker) score(start, end int) float64 {
	k, n := start+end-1, len(r.table)
	if k < n {
		return r.table[k]
	}
	return -r.table[2*n-2-k]
}

// scores sets dst to the normal scores of the draws' ranks.
func (r *ranker) scores(dst []float64) {
	r.keepSplit(len(dst))
	for start, end := 0, 0; start < len(dst); start = end {
		for end = start + 1; end < len(dst) && r.sorted(end) == r.sorted(start); end++ {
		}
		z := r.score(start, end)
		for _, item := range r.order[start:end] {
			dst[uint32(item)] = z
		}
	}
}

// foldedScores sets dst to the normal scores of the ranks of |x − median|. It
// walks outwards from the median, which meets the distances in order.
func (r *ranker) foldedScores(dst []float64, median float64) {
	r.keepSplit(len(dst))
	above, _ := slices.BinarySearchFunc(r.spare, median, func(bits uint64, v float64) int {
		return cmp.Compare(math.Float64frombits(bits), v)
	})
	// The positions from below up to above have their scores.
	for below := above; above-below < len(dst); {
		distance := math.Inf(1)
		if below > 0 {
			distance = median - r.sorted(below-1)
		}
		if above < len(dst) {
			distance = min(distance, r.sorted(above)-median)
		}
		low, high := below, above
		for low > 0 && median-r.sorted(low-1) == distance {
			low--
		}
		for high < len(dst) && r.sorted(high)-median == distance {
			high++
		}
		z := r.score(above-below, high-low)
		for ; below > low; below-- {
			dst[uint32(r.order[below-1])] = z
		}
		for ; above < high; above++ {
			dst[uint32(r.order[above])] = z
		}
	}
}
