package convergence

// A chain moves freely if it moves at least freeMoves times, and at least once
// in freeInterval draws. A discrete quantity with rare events moves less often than that.
const (
	freeMoves    = 20
	freeInterval = 10
)

// frozen returns the chains that never moved, provided that another moved freely.
func frozen(chains [][]float64) (stuck []int) {
	n := shortest(chains)
	enough := max(freeMoves, n/freeInterval)
	anyFree := false
	for i, c := range chains {
		switch countMoves(c[:n], enough) {
		case 0:
			stuck = append(stuck, i)
		case enough:
			anyFree = true
		}
	}
	if !anyFree {
		return nil
	}
	return stuck
}

// countMoves counts the draws that differ from the one before, and stops at limit.
func countMoves(chain []float64, limit int) (moves int) {
	for t := 1; t < len(chain) && moves < limit; t++ {
		if chain[t] != chain[t-1] {
			moves++
		}
	}
	return moves
}
