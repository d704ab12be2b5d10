package vec

import (
	"iter"
	"slices"
	"unsafe"
)

const (
	columnBytes = 512             // of one column in one tile
	wideRows    = columnBytes / 8 // rows in a float64 tile
	// chunkTiles bounds the work of one kernel call. That keeps goroutines
	// preemptible, float32 sums short, and the logit product below 2⁵¹².
	chunkTiles = 64
)

// A tiling holds a matrix in tiles of rows, column by column, so that the gradient
// reads each tile from memory once and uses it twice. Rows past the end are all zero.
type tiling[T float32 | float64] struct {
	values []T
	tile   int // the values in one tile
}

func tileRows[T float32 | float64]() int { return columnBytes / int(unsafe.Sizeof(T(0))) }

func newTiling[T float32 | float64](rows, cols int) *tiling[T] {
	tiles, tile := (rows+tileRows[T]()-1)/tileRows[T](), cols*tileRows[T]()
	return &tiling[T]{Make[T](tiles * tile), tile}
}

// column returns column j from the given row to the end of its tile.
func (t *tiling[T]) column(row, j int) []T {
	n := tileRows[T]()
	return t.values[row/n*t.tile+j*n:][row%n : n]
}

func (t *tiling[T]) at(row, j int) *T { return &t.column(row, j)[0] }

// chunks yields the tiles, as many at a time as one kernel call takes.
func (t *tiling[T]) chunks() iter.Seq[[]T] { return slices.Chunk(t.values, chunkTiles*t.tile) }
