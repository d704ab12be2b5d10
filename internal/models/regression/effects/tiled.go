package effects

import "github.com/maltgrid/maltgrid/internal/vec"

// A tiledMatrix is a matrix of any height, laid out for the vector path. The vectors as long as its columns must be padded.
type tiledMatrix struct {
	blocks []*vec.Block
}

// newTiledMatrix takes the given number of rows of the columns, from row first on.
func newTiledMatrix(columns [][]float64, first, rows int) tiledMatrix {
	var t tiledMatrix
	for start := 0; start < rows; start += vec.BlockRows {
		height := min(vec.BlockRows, rows-start)
		block := vec.NewBlock(height, len(columns))
		for j, column := range columns {
			for i, v := range column[first+start:][:height] {
				block.Set(i, j, v)
			}
		}
		t.blocks = append(t.blocks, block)
	}
	return t
}

// times sets dst to the matrix times the leading entries of x.
func (t tiledMatrix) times(dst, x []float64) {
	for b, block := range t.blocks {
		block.Predict(dst[b*vec.BlockRows:], x)
	}
}

// addTransposed adds the matrix's transpose times x to the leading entries of dst.
func (t tiledMatrix) addTransposed(c *vec.Calculator, dst, x []float64) {
	for b, block := range t.blocks {
		c.AddGradient(dst, block, x[b*vec.BlockRows:])
	}
}

// A tiledStage holds a stage's matrices, laid out for the vector path. The units that pad it have no information.
type tiledStage struct {
	information levelMatrix
	// slopes holds the rows of H for each of the term's columns.
	slopes            []tiledMatrix
	weights, rotation tiledMatrix
}

func (m *Map) tile() {
	for k := range m.stages {
		s := &m.stages[k]
		tiled := tiledStage{weights: newTiledMatrix(s.weights, 0, s.levels()), rotation: newTiledMatrix(s.rotation, 0, len(s.rotation))}
		for a, row := range s.information {
			tiled.information = append(tiled.information, paddedColumns(s.width(), s.levels()))
			for b, entry := range row {
				copy(tiled.information[a][b], entry)
			}
			tiled.slopes = append(tiled.slopes, newTiledMatrix(s.slopes, a*s.levels(), s.levels()))
		}
		m.tiled = append(m.tiled, tiled)
	}
}

func paddedColumns(count, length int) [][]float64 {
	columns := make([][]float64, count)
	for c := range columns {
		columns[c] = vec.Make[float64](vec.Padded(length))
	}
	return columns
}
