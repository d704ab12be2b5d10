package vec

import "math"

// A Link says how the linear predictor η gives the mean response.
type Link int

// The links that have kernels.
const (
	Logit Link = iota // logistic regression
	Log               // Poisson regression
)

const (
	wideRows   = 64  // rows in a float64 tile
	narrowRows = 128 // rows in a float32 tile
	// tilesPerCall bounds the work of one assembly call. That keeps goroutines
	// preemptible, float32 sums short, and the logit product below 2⁵¹².
	tilesPerCall = 64
)

// A Design is a response and a model matrix whose column 0 is all ones.
//
// Rows are held in tiles, column by column, so that the gradient reads each
// tile from memory once and uses it twice. Rows past the end are all zero.
// Once filled, a Design may be shared between goroutines.
type Design struct {
	link       Link
	rows, cols int
	wide       []float64
	narrow     []float32 // nil unless gradients are in float32
}

// NewDesign returns a design with only column 0 filled. If single is set,
// gradients are computed in float32 where that is faster. Potentials never are.
func NewDesign(link Link, response []float64, cols int, single bool) *Design {
	d := &Design{link: link, rows: len(response), cols: cols}
	size := func(tileRows int) int { return (d.rows + tileRows - 1) / tileRows * tileRows * (cols + 1) }
	d.wide = Make[float64](size(wideRows))
	if single && active != portable {
		d.narrow = Make[float32](size(narrowRows))
	}
	d.SetColumn(-1, func(row int) float64 { return response[row] })
	d.SetColumn(0, func(int) float64 { return 1 })
	return d
}

// SetColumn fills column j.
func (d *Design) SetColumn(j int, value func(row int) float64) {
	for row := range d.rows {
		v := value(row)
		d.wide[(row/wideRows*(d.cols+1)+j+1)*wideRows+row%wideRows] = v
		if d.narrow != nil {
			d.narrow[(row/narrowRows*(d.cols+1)+j+1)*narrowRows+row%narrowRows] = float32(v)
		}
	}
}

// A Likelihood evaluates a Design. It owns scratch space, so each goroutine needs its own.
type Likelihood struct {
	design     *Design
	wideSums   []float64
	narrowSums []float32
	narrowCoef []float32
}

// Likelihood returns a new evaluator of d.
func (d *Design) Likelihood() *Likelihood {
	return &Likelihood{d, Make[float64](max(8*d.cols, wideRows)), Make[float32](16 * d.cols), make([]float32, d.cols)}
}

// Potential returns Σ log(1 + exp ηᵢ) − yᵢηᵢ under the logit link and
// Σ exp ηᵢ − yᵢηᵢ under the log link, where η = X·coef.
func (l *Likelihood) Potential(coef []float64) float64 { return l.potential(coef[:l.design.cols]) }

// Gradient sets grad to Xᵀ(mean(η) − y), the gradient of Potential.
func (l *Likelihood) Gradient(grad, coef []float64) {
	grad = grad[:l.design.cols]
	clear(grad)
	l.gradient(grad, coef[:len(grad)])
}

// eachTile passes visit every tile's response, linear predictor and columns, without padding.
func (l *Likelihood) eachTile(coef []float64, visit func(y []float64, eta *[wideRows]float64, x []float64)) {
	d := l.design
	eta := (*[wideRows]float64)(l.wideSums)
	for first, tile := 0, d.wide; first < d.rows; first, tile = first+wideRows, tile[wideRows*(d.cols+1):] {
		x := tile[wideRows:]
		clear(eta[:])
		for j, b := range coef {
			for i, v := range (*[wideRows]float64)(x[j*wideRows:]) {
				eta[i] += b * v
			}
		}
		visit(tile[:min(wideRows, d.rows-first)], eta, x)
	}
}

func (l *Likelihood) potentialPortable(coef []float64) (sum float64) {
	l.eachTile(coef, func(y []float64, eta *[wideRows]float64, _ []float64) {
		for i, e := range eta[:len(y)] {
			if l.design.link == Logit {
				sum += max(e, 0) + math.Log1p(math.Exp(-math.Abs(e))) - y[i]*e
			} else {
				sum += math.Exp(e) - y[i]*e
			}
		}
	})
	return sum
}

func (l *Likelihood) gradientPortable(grad, coef []float64) {
	l.eachTile(coef, func(y []float64, eta *[wideRows]float64, x []float64) {
		residual := eta[:len(y)]
		for i, e := range residual {
			if l.design.link == Logit {
				residual[i] = 1/(1+math.Exp(-e)) - y[i]
			} else {
				residual[i] = math.Exp(e) - y[i]
			}
		}
		for j := range grad {
			grad[j] += dotPortable(residual, x[j*wideRows:][:len(residual)])
		}
	})
}
