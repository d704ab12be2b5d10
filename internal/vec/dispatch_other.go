//go:build !amd64 && !arm64

package vec

var paths = []path{portable}

func axpby(y, x []float64, a, b float64)     { axpbyPortable(y, x, a, b) }
func mul(dst, x, y []float64)                { mulPortable(dst, x, y) }
func dot(x, y []float64) float64             { return dotPortable(x, y) }
func kick(v, f []float64, a float64) float64 { return kickPortable(v, f, a) }
func (m *Matrix) times(x []float64)          { m.timesPortable(x) }
func normals(dst []float64, g *Generator)    { normalsPortable(dst, g) }

func rekick(v, f, xi []float64, a, keep, noise float64) float64 {
	return rekickPortable(v, f, xi, a, keep, noise)
}

func (l *Likelihood) potential(tiles []float64) float64  { return l.potentialPortable(tiles) }
func (l *Likelihood) wideGradient(grad, tiles []float64) { l.gradientPortable(grad, tiles) }

func (*Likelihood) narrowGradient([]float64, []float32) {
	panic("vec: the portable path has no float32 tiles")
}

func exponential(dst, x []float64)                 { exponentialPortable(dst, x) }
func logarithm(dst, x []float64)                   { logarithmPortable(dst, x) }
func divide(dst, x, y []float64)                   { dividePortable(dst, x, y) }
func squareRoot(dst, x []float64)                  { squareRootPortable(dst, x) }
func addProduct(dst, x, y, z []float64, a float64) { addProductPortable(dst, x, y, z, a) }
func combine(dst, x, y []float64, a, b float64)    { combinePortable(dst, x, y, a, b) }
func bound(dst, x []float64, low, high float64)    { boundPortable(dst, x, low, high) }
func polynomial(dst, x, coef []float64)            { polynomialPortable(dst, x, coef) }
func predictTiles(dst, tiles, coef []float64)      { predictTilesPortable(dst, tiles, coef) }
func weighTiles(grad, _, tiles, slopes []float64)  { weighTilesPortable(grad, tiles, slopes) }
