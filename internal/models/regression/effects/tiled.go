package effects

import "github.com/maltgrid/maltgrid/internal/vec"

// A tall is a matrix of any height on the vector path. The vectors as long as its columns must be padded.
type tall struct {
	blocks []*vec.Block
}

// newTall takes so many rows of the columns, from first on.
func newTall(columns [][]float64, first, rows int) tall {
	var t tall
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

// times sets dst to the product with the leading entries of x.
func (t tall) times(dst, x []float64) {
	for b, block := range t.blocks {
		block.Predict(dst[b*vec.BlockRows:], x)
	}
}

// addTransposed adds the product of the transpose with x to the leading entries of dst.
func (t tall) addTransposed(c *vec.Calculator, dst, x []float64) {
	for b, block := range t.blocks {
		c.AddGradient(dst, block, x[b*vec.BlockRows:])
	}
}

// A tiledStage is a stage's matrices on the vector path. The units that pad it have no information.
type tiledStage struct {
	information levelMatrix
	// following has a matrix for each column.
	following        []tall
	shares, rotation tall
}

func (m *Map) tile() {
	for k := range m.stages {
		s := &m.stages[k]
		tiled := tiledStage{shares: newTall(s.shares, 0, s.levels()), rotation: newTall(s.rotation, 0, len(s.rotation))}
		for a, row := range s.information {
			tiled.information = append(tiled.information, paddedColumns(s.width(), s.levels()))
			for b, entry := range row {
				copy(tiled.information[a][b], entry)
			}
			tiled.following = append(tiled.following, newTall(s.following, a*s.levels(), s.levels()))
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
