package vec

// matrixRows is how many rows the kernel multiplies at once. Columns are padded to a multiple of it.
const matrixRows = 32

// A Matrix is a square matrix that owns the space for its products.
type Matrix struct {
	n       int
	values  []float64 // column by column, each padded to the length of product
	product []float64
}

// NewMatrix returns the n × n matrix of zeros.
func NewMatrix(n int) *Matrix {
	stride := roundUp(n, matrixRows)
	return &Matrix{n: n, values: Make[float64](n * stride), product: Make[float64](stride)}
}

// Column returns column j, to be read or changed.
func (m *Matrix) Column(j int) []float64 { return m.values[j*len(m.product):][:m.n] }

// Times returns the product with x, which is valid until the next call. It is
//
//	clear(product)
//	for j := range n {
//		Axpy(product, x[j], m.Column(j))
//	}
//	return product
func (m *Matrix) Times(x []float64) []float64 {
	m.times(x[:m.n])
	return m.product[:m.n]
}

func (m *Matrix) timesPortable(x []float64) {
	for row := 0; row < m.n; row += 8 {
		combineEight((*[8]float64)(m.product[row:]), m.values[row:], len(m.product), x)
	}
}

// combineEight sets dst to Σ weights[j]·values[j*stride:][:8]. The sums are
// eight variables because the compiler would keep an array out of registers.
func combineEight(dst *[8]float64, values []float64, stride int, weights []float64) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for j, w := range weights {
		x := (*[8]float64)(values[j*stride:])
		s0, s1, s2, s3 = s0+w*x[0], s1+w*x[1], s2+w*x[2], s3+w*x[3]
		s4, s5, s6, s7 = s4+w*x[4], s5+w*x[5], s6+w*x[6], s7+w*x[7]
	}
	dst[0], dst[1], dst[2], dst[3] = s0, s1, s2, s3
	dst[4], dst[5], dst[6], dst[7] = s4, s5, s6, s7
}
