package diagnose

import (
	"crypto/sha256"
	"math"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// leastMoves is so many changes of value that two chains do not make the same ones by chance, even between 0 and 1.
const leastMoves = 20

// A fingerprint stands for one parameter's draws in one chain.
type fingerprint struct {
	parameter int
	hash      [sha256.Size]byte
}

// fingerprints maps each fingerprint to the first chain that had it.
type fingerprints map[fingerprint]int

// add takes the chain with the given index, and returns an earlier one with which it shares most of the parameters that move.
// Most, and not all: what is computed from the draws afterwards may differ.
func (seen fingerprints) add(index int, c chainDraws) (original int, isCopy bool) {
	shared := map[int]int{}
	moving := 0
	var encoded []byte
	for j, draws := range c.columns {
		if countMoves(draws) < leastMoves {
			continue
		}
		moving++
		encoded = codec.AppendFloats(encoded[:0], draws)
		key := fingerprint{parameter: j, hash: sha256.Sum256(encoded)}
		if earlier, twice := seen[key]; twice {
			shared[earlier]++
		} else {
			seen[key] = index
		}
	}
	for earlier, parameters := range shared {
		if 2*parameters > moving {
			return earlier, true
		}
	}
	return 0, false
}

func countMoves(draws []float64) (moves int) {
	for i := 1; i < len(draws); i++ {
		if math.Abs(draws[i]-draws[i-1]) > 0 { // false where either is missing
			moves++
		}
	}
	return moves
}
