package convergence

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/heap"
)

// An item is a draw being sorted: its 32-bit key above its 32-bit index.
type item = uint64

const indexBits = 32

func newItem(key, index uint32) item { return item(key)<<indexBits | item(index) }

func keyOf(it item) uint32   { return uint32(it >> indexBits) }
func indexOf(it item) uint32 { return uint32(it) }

func indicesOf(items []item) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, it := range items {
			if !yield(int(indexOf(it))) {
				return
			}
		}
	}
}

// The radix sort takes a key in three digits, whose counts fit in the first-level cache.
const (
	digits    = 3
	digitBits = 11
	buckets   = 1 << digitBits
)

// cachedItems, and as many again to move them to, fill a second-level cache of 1 MiB.
const cachedItems = 1 << 16

// A ranker sorts the draws once, and reads quantiles and both kinds of rank off that order.
type ranker struct {
	values []float64
	order  []item
	// spare is the radix sort's second buffer. After the sort it holds the sorted values' bits.
	spare []uint64
	// table[k] is the normal score of the average rank 1 + k/2, for the lower half of the ranks.
	table []float64
}

// sorted returns the value at a position in the order.
func (r *ranker) sorted(position int) float64 { return math.Float64frombits(r.spare[position]) }

// sort orders values by radix on their float32 roundings, and then settles the ties that rounding made.
// Standardising them first, by centre and scale, keeps those ties few.
func (r *ranker) sort(values []float64, centre, scale float64) {
	r.values = values
	r.order = heap.Resize(r.order, len(values))
	r.spare = heap.Resize(r.spare, len(values))
	r.makeItems(centre, scale)
	if len(values) <= cachedItems {
		sortByDigits(r.order, r.spare, digits)
	} else {
		r.sortInParts()
	}
	r.order, r.spare = r.spare, r.order // an odd number of passes has been made
	inOrder := r.gatherValues()
	if !inOrder {
		r.settleTies()
	}
}

// makeItems fills r.order.
func (r *ranker) makeItems(centre, scale float64) {
	factor := 1 / scale
	if usable := factor > 0 && factor < math.MaxFloat64; !usable {
		factor = 1
	}
	for i, v := range r.values {
		key := sortKey(float32((v - centre) * factor))
		r.order[i] = newItem(key, uint32(i))
	}
}

// sortKey returns an integer that sorts as v does. It flips every bit of a negative number, and only the sign of any other.
func sortKey(v float32) uint32 {
	const signBit = 1 << 31
	bits := math.Float32bits(v)
	onesIfNegative := uint32(int32(bits) >> 31)
	return bits ^ (onesIfNegative | signBit)
}

// sortInParts sorts r.order into r.spare. It partitions the items by their highest digit, so that each part's passes stay in the cache.
func (r *ranker) sortInParts() {
	const highest = digits - 1
	var ends [buckets]uint32
	for _, it := range r.order {
		ends[digitOf(it, highest)]++
	}
	distribute(r.spare, r.order, highest, &ends)
	start := uint32(0)
	for _, end := range ends {
		if end-start > 1 {
			sortByDigits(r.spare[start:end], r.order[start:end], highest)
		}
		start = end
	}
}

// sortByDigits sorts items by so many of their lowest digits. Each pass moves them to the other slice.
func sortByDigits(items, other []item, passes int) {
	var counts [digits][buckets]uint32
	for _, it := range items {
		counts[0][digitOf(it, 0)]++
		counts[1][digitOf(it, 1)]++
		if passes == digits {
			counts[2][digitOf(it, 2)]++
		}
	}
	for digit := range passes {
		distribute(other, items, digit, &counts[digit])
		items, other = other, items
	}
}

func digitOf(it item, digit int) uint64 {
	shift := uint(indexBits+digitBits*digit) % 64 // the remainder avoids a check for shifts that are too long
	return it >> shift % buckets
}

// distribute is one stable pass of the radix sort. It turns the count of each value of the digit into where its items end.
func distribute(to, from []item, digit int, next *[buckets]uint32) {
	total := uint32(0)
	for i, count := range next {
		next[i] = total
		total += count
	}
	for _, it := range from {
		position := &next[digitOf(it, digit)]
		to[*position] = it
		*position++
	}
}

// gatherValues copies the values to r.spare in the order of their keys, and reports whether that is their own order too.
func (r *ranker) gatherValues() (inOrder bool) {
	inOrder = true
	last := math.Inf(-1)
	for i, it := range r.order {
		v := r.values[indexOf(it)]
		if v < last {
			inOrder = false
		}
		r.spare[i] = math.Float64bits(v)
		last = v
	}
	return inOrder
}

// settleTies sorts each run of equal keys whose values are out of order.
func (r *ranker) settleTies() {
	for i := 1; i < len(r.order); i++ {
		if r.sorted(i) < r.sorted(i-1) {
			i = r.settleRun(i)
		}
	}
}

// settleRun sorts the run of equal keys around position i, and returns its last position.
func (r *ranker) settleRun(i int) int {
	key := keyOf(r.order[i])
	start, end := i, i
	for start > 0 && keyOf(r.order[start-1]) == key {
		start--
	}
	for end < len(r.order) && keyOf(r.order[end]) == key {
		end++
	}
	slices.SortFunc(r.order[start:end], func(a, b item) int {
		return cmp.Compare(r.values[indexOf(a)], r.values[indexOf(b)])
	})
	for k := start; k < end; k++ {
		r.spare[k] = math.Float64bits(r.values[indexOf(r.order[k])])
	}
	return end - 1
}
