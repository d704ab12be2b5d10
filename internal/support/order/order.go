// Package order finds order statistics without a whole sort.
package order

import (
	"math"
	"slices"
)

// Select rearranges x so that x[k] is what a sort would put there, with nothing greater before it and nothing less after.
// x must hold no NaN.
func Select(x []float64, k int) {
	// Below sortedLength a sort is as quick. mostRounds is far more than fair pivots need, and bounds what unfair ones cost.
	const sortedLength, mostRounds = 24, 64
	for round := 0; len(x) > sortedLength && round < mostRounds; round++ {
		pivot := pivotNear(x, k)
		split := moveBelow(x, pivot)
		if split == 0 { // The pivot is the least, so its ties can be set aside.
			split = moveBelow(x, math.Nextafter(pivot, math.Inf(1)))
			if k < split || split == 0 {
				return
			}
		}
		if k < split {
			x = x[:split]
		} else {
			x, k = x[split:], k-split
		}
	}
	slices.Sort(x)
}

// pivotNear returns a value of x whose rank is likely to lie between k and the middle, so that most of x is set aside.
func pivotNear(x []float64, k int) float64 {
	var sample [15]float64
	for i := range sample {
		sample[i] = x[(2*i+1)*len(x)/(2*len(sample))]
	}
	slices.Sort(sample[:])
	rank := k * len(sample) / len(x)
	if rank < len(sample)/2 {
		return sample[rank+1]
	}
	return sample[rank-1]
}

// moveBelow moves the values below the pivot to the front, and counts them. It has no branch to mispredict.
func moveBelow(x []float64, pivot float64) (count int) {
	for i, v := range x {
		x[i] = x[count]
		x[count] = v
		below := 0
		if v < pivot {
			below = 1
		}
		count += below
	}
	return count
}

// Quantiles sets dst to the quantiles of x, by R's default definition (type 7), and rearranges x. All are NaN if any value of x is.
func Quantiles(dst, x, probabilities []float64) {
	hasNaN := slices.ContainsFunc(x, math.IsNaN)
	// Each selection leaves less for the next, if the probabilities rise.
	settled := 0
	for i, p := range probabilities {
		whole, part := math.Modf(p * float64(len(x)-1))
		k := int(whole)
		if hasNaN || len(x) == 0 {
			dst[i] = math.NaN()
			continue
		}
		if k < settled {
			settled = 0
		}
		Select(x[settled:], k-settled)
		settled = k
		dst[i] = x[k]
		if part > 0 {
			if next := least(x[k+1:]); next != x[k] {
				dst[i] = (1-part)*x[k] + part*next
			}
		}
	}
}

// least is slices.Min, without its care for NaN, which takes several times as long.
func least(x []float64) float64 {
	lowest := x[0]
	for _, v := range x {
		if v < lowest {
			lowest = v
		}
	}
	return lowest
}
