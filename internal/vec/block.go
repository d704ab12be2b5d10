package vec

// A Block is up to BlockRows rows of a model matrix, in tiles. Once filled, it may be shared between goroutines.
type Block struct {
	tiles        *tiling[float64]
	padded, cols int
}

// NewBlock returns a block of zeros.
func NewBlock(rows, cols int) *Block {
	return &Block{tiles: newTiling[float64](rows, cols), padded: Padded(rows), cols: cols}
}

// Set sets one entry.
func (b *Block) Set(row, j int, value float64) { *b.tiles.at(row, j) = value }

// Predict is, over the padded rows,
//
//	for i := range x {
//		eta[i] = Dot(x[i], coef)
//	}
func (b *Block) Predict(eta, coef []float64) {
	predictTiles(eta[:b.padded], b.tiles.values, coef[:b.cols])
}

// AddGradient is
//
//	for i := range x {
//		Axpy(grad, slopes[i], x[i])
//	}
func (c *Calculator) AddGradient(grad []float64, b *Block, slopes []float64) {
	if len(c.part) < b.cols {
		c.part = Make[float64](b.cols)
		c.sums = Make[float64](lanes * b.cols)
	}
	weighTiles(c.part[:b.cols], c.sums, b.tiles.values, slopes[:b.padded])
	Axpy(grad[:b.cols], 1, c.part)
}

func predictTilesPortable(dst, tiles, coef []float64) {
	for first := 0; first < len(dst); first += wideRows {
		predict((*column)(dst[first:]), tiles[first*len(coef):], coef)
	}
}

func weighTilesPortable(grad, tiles, slopes []float64) {
	clear(grad)
	for first := 0; first < len(slopes); first += wideRows {
		for j := range grad {
			grad[j] += inner((*column)(slopes[first:]), tileColumn(tiles[first*len(grad):], j))
		}
	}
}
