package vec

// A Link says how the linear predictor η gives the mean response.
type Link int

// The links that have kernels.
const (
	Logit Link = iota // logistic regression
	Log               // Poisson regression
)

// A Design is a response and a model matrix whose column 0 is all ones.
//
// Under the log link the response is stored as one more column. Under the logit
// link it needs none: a row with response 1 is stored negated, which makes it
// a row with response 0.
//
// Once filled, a Design may be shared between goroutines.
type Design struct {
	link       Link
	rows, cols int
	wide       *tiling[float64] // always present
	narrow     *tiling[float32] // nil unless gradients are in float32
	// isCoarse says that each element of narrow packs two 16-bit values: see Coarse.
	isCoarse bool
}

func emptyDesign(link Link, rows, cols int) *Design {
	d := &Design{link: link, rows: rows, cols: cols}
	d.wide = newTiling[float64](rows, d.storedCols())
	return d
}

// storedCols counts the columns in a tile, the response included.
func (d *Design) storedCols() int {
	if d.link == Log {
		return d.cols + 1
	}
	return d.cols
}

// NewDesign returns a design with only column 0 filled.
func NewDesign(link Link, response []float64, cols int) *Design {
	d := emptyDesign(link, len(response), cols)
	for row, y := range response {
		if link == Log {
			*d.wide.at(row, 0) = 1
			*d.wide.at(row, cols) = y
		} else {
			*d.wide.at(row, 0) = 1 - 2*y // the row's sign: −1 for response 1
		}
	}
	return d
}

// SetColumn fills column j, for j from 1 on.
func (d *Design) SetColumn(j int, values []float64) {
	for first := 0; first < d.rows; first += wideRows {
		filled := min(wideRows, d.rows-first)
		signs := d.wide.column(first, 0)
		Mul(d.wide.column(first, j)[:filled], signs, values[first:])
	}
}

// UseFloat32 makes a filled design compute gradients in float32, where that is faster. Potentials stay in float64.
func (d *Design) UseFloat32() {
	if active == portable {
		return
	}
	d.narrow = newTiling[float32](d.rows, d.storedCols())
	for first := 0; first < d.rows; first += wideRows {
		for j := range d.storedCols() {
			narrow := d.narrow.column(first, j)
			for i, v := range d.wide.column(first, j) {
				narrow[i] = float32(v)
			}
		}
	}
}

// Select returns a design of some of d's rows.
func (d *Design) Select(rows []int) *Design {
	part := emptyDesign(d.link, len(rows), d.cols)
	for to, from := range rows {
		for j := range d.storedCols() {
			*part.wide.at(to, j) = *d.wide.at(from, j)
		}
	}
	return part
}
