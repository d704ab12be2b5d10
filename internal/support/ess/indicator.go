package ess

import (
	"iter"
	"math/bits"

	"gonum.org/v1/gonum/stat"
)

const (
	wordBits = 64
	// countedLags is about where one Fourier transform becomes cheaper than counting more bits.
	countedLags = 4096
)

// An indicator holds chains of zeros and ones, a bit to a draw, so that a lagged product is a count of bits.
type indicator struct {
	length int // of a chain
	// words has the chains one after another. Each is filled out with zeros, by one whole word at least.
	words []uint64
	// ones and means have each chain's count of ones and its mean.
	ones  []int
	means []float64
}

func (in *indicator) chain(c int) []uint64 {
	size := len(in.words) / len(in.ones)
	return in.words[c*size:][:size]
}

// set makes chains of length n, with ones at the given positions among all their draws.
func (in *indicator) set(chains, n int, ones iter.Seq[int]) {
	size := n/wordBits + 2
	in.length = n
	in.words = zeros(in.words, chains*size)
	in.ones = zeros(in.ones, chains)
	for position := range ones {
		c, t := position/n, position%n
		in.words[c*size+t/wordBits] |= 1 << (t % wordBits)
		in.ones[c]++
	}
	in.means = in.means[:0]
	for _, count := range in.ones {
		in.means = append(in.means, float64(count)/float64(n))
	}
}

// zeros returns n zeros, in the memory of s if that is large enough.
func zeros[T int | uint64](s []T, n int) []T { return append(s[:0], make([]T, n)...) }

func (in *indicator) moments() Moments {
	return Moments{
		Within:  in.product(0) / float64(len(in.ones)*(in.length-1)),
		Between: stat.Variance(in.means, nil),
	}
}

// product returns Σ (x[t] − mean)·(x[t+lag] − mean), summed over the chains.
func (in *indicator) product(lag int) (sum float64) {
	pairs := in.length - lag
	for c, mean := range in.means {
		words := in.chain(c)
		earlier := in.ones[c] - onesFrom(words, pairs)
		later := in.ones[c] - onesBefore(words, lag)
		sum += float64(onesInBoth(words, lag)) - mean*float64(earlier+later) + mean*mean*float64(pairs)
	}
	return sum
}

// onesInBoth counts the bits that are set, and set again a lag later. The last word must be 0.
func onesInBoth(words []uint64, lag int) (count int) {
	later := words[lag/wordBits:]
	shift := uint(lag) % wordBits
	for i, word := range words[:len(later)-1] {
		// Two shifts to the left, as a single shift that may be 64 would cost a test.
		shifted := later[i]>>shift | later[i+1]<<1<<(wordBits-1-shift)
		count += bits.OnesCount64(word & shifted)
	}
	return count
}

func onesBefore(words []uint64, position int) int {
	last := words[position/wordBits] & (1<<(position%wordBits) - 1)
	return onesIn(words[:position/wordBits]) + bits.OnesCount64(last)
}

func onesFrom(words []uint64, position int) int {
	first := words[position/wordBits] >> (position % wordBits)
	return bits.OnesCount64(first) + onesIn(words[position/wordBits+1:])
}

func onesIn(words []uint64) (count int) {
	for _, word := range words {
		count += bits.OnesCount64(word)
	}
	return count
}

// unpack sets series to the chains, each less its mean.
func (in *indicator) unpack(series []float64) {
	for c, mean := range in.means {
		words := in.chain(c)
		for t := range in.length {
			bit := words[t/wordBits] >> (t % wordBits) & 1
			series[c*in.length+t] = float64(bit) - mean
		}
	}
}
