package vec

import (
	"iter"
	"sync/atomic"
	"unsafe"
)

const (
	columnBytes = 512             // of one column in one tile
	wideRows    = columnBytes / 8 // rows in a float64 tile
	// chunkTiles bounds the work of one kernel call. That keeps goroutines
	// preemptible, float32 sums short, and the logit product below 2⁵¹².
	chunkTiles = 64
	// convoyBytes is the size from which a tiling is surely too large for a core's own caches.
	convoyBytes = 8 << 20
)

// A tiling holds a matrix in tiles of rows, column by column, so that the gradient
// reads each tile from memory once and uses it twice. Rows past the end are all zero.
type tiling[T float32 | float64] struct {
	values       []T
	tile, chunks int // the values in one tile, and the number of chunks
	convoy       bool
	reached      atomic.Int64 // the chunk that a convoy is at
}

func tileRows[T float32 | float64]() int { return columnBytes / int(unsafe.Sizeof(T(0))) }

func newTiling[T float32 | float64](rows, cols int) *tiling[T] {
	tiles, tile := (rows+tileRows[T]()-1)/tileRows[T](), cols*tileRows[T]()
	return &tiling[T]{
		values: Make[T](tiles * tile), tile: tile, chunks: (tiles + chunkTiles - 1) / chunkTiles,
		convoy: tiles*cols*columnBytes >= convoyBytes,
	}
}

// column returns column j from the given row to the end of its tile.
func (t *tiling[T]) column(row, j int) []T {
	n := tileRows[T]()
	return t.values[row/n*t.tile+j*n:][row%n : n]
}

func (t *tiling[T]) at(row, j int) *T { return &t.column(row, j)[0] }

// pass yields every chunk once, with its index.
//
// A tiling that outgrows the caches is read at the speed of memory, which cores
// share. So a pass over a large one begins where the others have got to, and wraps
// around. What the first has fetched is then in the shared cache for the rest,
// who read faster than it does and so stay with it. Nobody waits.
func (t *tiling[T]) pass() iter.Seq2[int, []T] {
	return func(yield func(int, []T) bool) {
		i, size := int(t.reached.Load()), chunkTiles*t.tile
		for range t.chunks {
			if t.convoy {
				t.reached.Store(int64(i))
			}
			if !yield(i, t.values[i*size:min((i+1)*size, len(t.values))]) {
				return
			}
			if i++; i == t.chunks {
				i = 0
			}
		}
	}
}
