package vec

import "math"

// coarseBits are the upper bits of a float32, known as bfloat16. They hold between two and three digits.
const coarseBits = 16

// Coarse returns a design whose gradients read d's values rounded to 16 bits, and so half the memory of float32.
// Its potentials are those of d. Coarse returns nil on the portable path, where arithmetic and not memory limits the speed.
func (d *Design) Coarse() *Design {
	if active == portable {
		return nil
	}
	// A tile has the rows of a float32 tile. Each vector of a column holds two of that tile's, in the upper and lower halves of its lanes.
	const pairRows = 2 * narrowLanes
	rows := tileRows[float32]()
	tileSize := rows / 2 * d.storedCols()
	packed := &tiling[float32]{values: Make[float32](roundUp(d.rows, rows) / rows * tileSize), tileSize: tileSize}
	for first := 0; first < d.rows; first += pairRows {
		for j := range d.storedCols() {
			from := d.wide.column(first, j)
			to := packed.values[first/rows*tileSize+(j*rows+first%rows)/2:]
			for i := range narrowLanes {
				to[i] = math.Float32frombits(roundCoarsely(from[i])<<coarseBits | roundCoarsely(from[narrowLanes+i]))
			}
		}
	}
	coarse := *d
	coarse.narrow = packed
	coarse.isCoarse = true
	return &coarse
}

// roundCoarsely returns the bits of the nearest bfloat16.
func roundCoarsely(v float64) uint32 {
	const half = 1 << (coarseBits - 1)
	return (math.Float32bits(float32(v)) + half) >> coarseBits
}
