package vec

import (
	"iter"
	"slices"
	"unsafe"
)

const (
	columnBytes = 8 * vectorBytes // of one column in one tile; the same as in gen
	wideRows    = columnBytes / 8 // rows in a float64 tile
	// chunkTiles bounds the work of one kernel call. That keeps goroutines
	// preemptible, float32 sums short, and the logit product below 2⁵¹².
	chunkTiles = 64
)

// A tiling holds a matrix in tiles of rows, column by column, so that the gradient
// reads each tile from memory once and uses it twice. Rows past the end are all zero.
type tiling[T float32 | float64] struct {
	values   []T
	tileSize int // the values in one tile
}

// tileRows is the number of rows in a tile: 64 in float64 and 128 in float32.
func tileRows[T float32 | float64]() int { return columnBytes / int(unsafe.Sizeof(T(0))) }

func newTiling[T float32 | float64](rows, cols int) *tiling[T] {
	n := tileRows[T]()
	return &tiling[T]{values: Make[T](roundUp(rows, n) * cols), tileSize: n * cols}
}

// column returns column j from the given row to the end of its tile.
func (t *tiling[T]) column(row, j int) []T {
	n := tileRows[T]()
	start := row/n*t.tileSize + j*n
	return t.values[start:][row%n : n]
}

func (t *tiling[T]) at(row, j int) *T { return &t.column(row, j)[0] }

// count returns the number of tiles in a chunk.
func (t *tiling[T]) count(chunk []T) int { return len(chunk) / t.tileSize }

// chunks yields the tiles, as many at a time as one kernel call takes.
func (t *tiling[T]) chunks() iter.Seq[[]T] { return slices.Chunk(t.values, chunkTiles*t.tileSize) }
