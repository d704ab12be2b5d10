package convergence

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/ess"
)

// foldedMoments returns the moments of the normal scores of the ranks of |x − median|. It overwrites w.series.
// R-hat needs only each chain's sums, so the scores are never put in the order of the draws.
func (w *Workspace) foldedMoments(median float64) ess.Moments {
	w.keepSplit(len(w.series))
	w.tabulate(len(w.series))
	w.fold(w.series, median)

	type sums struct{ scores, squares float64 }
	byChain := make([]sums, w.chains)
	end := len(w.series)
	for position := end - 1; position >= 0; position-- {
		it := math.Float64bits(w.series[position])
		z := w.score(int(keyOf(it)), end)
		own := &byChain[indexOf(it)/uint32(w.length)]
		own.scores += z
		own.squares += z * z
		end = endBefore(position, it, end)
	}

	means := make([]float64, w.chains)
	within := 0.0
	for c, own := range byChain {
		means[c] = own.scores / float64(w.length)
		within += max(0, own.squares-own.scores*means[c])
	}
	return ess.Moments{Within: within / float64(w.chains*(w.length-1)), Between: variance(means)}
}

// fold walks outwards from the median, and so visits the draws in order of their distance from it. It fills dst with
// the bits of an item for each draw, whose key is the position where its ties start.
func (r *ranker) fold(dst []float64, median float64) {
	// The next draws to visit are at these positions.
	above := r.countUpTo(median)
	below := above - 1
	var ties tieFinder
	for position := range dst {
		// Which side is next cannot be predicted, so it is chosen by arithmetic and not by a branch.
		goesDown := 0
		switch {
		case above == len(dst):
			goesDown = 1
		case below >= 0:
			goesDown = oneIf(median-r.sorted(below) < r.sorted(above)-median)
		}
		nearest := above + goesDown*(below-above)
		below -= goesDown
		above += 1 - goesDown
		ties = ties.next(position, math.Abs(r.sorted(nearest)-median))
		dst[position] = math.Float64frombits(newItem(ties.start, indexOf(r.order[nearest])))
	}
}
