package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A window gathers the accepted points of a stretch of warm-up.
type window struct {
	start, end, count int
	// moments holds, per coordinate, the running mean and sum of squares of x, then of the gradient.
	moments []float64
	// x and grad hold an evenly thinned subset of the points, one per row.
	x, grad []float64
}

// momentsPerCoordinate counts the mean and the sum of squares, of x and of the gradient.
const momentsPerCoordinate = 4

func newWindow(start, end, dim int) window {
	return window{start: start, end: end, moments: make([]float64, momentsPerCoordinate*dim)}
}

// windowCapacity bounds the points that a window keeps, so that a checkpoint stays linear in the dimension.
func windowCapacity(kind Metric, dim int) int {
	if kind == Dense {
		return max(400, 2*dim)
	}
	return min(200, max(8, 400_000/dim))
}

func (w *window) add(p *point, iteration, capacity int) {
	w.count++
	for i, x := range p.x {
		m := w.moments[4*i : 4*i+4]
		for j, v := range [2]float64{x, p.grad[i]} {
			offset := v - m[2*j]
			m[2*j] += offset / float64(w.count)
			m[2*j+1] += offset * (v - m[2*j])
		}
	}
	if len(w.x)/len(p.x)*(w.end-w.start) < (iteration-w.start)*capacity {
		w.x, w.grad = append(w.x, p.x...), append(w.grad, p.grad...)
	}
}

// rows is a list of vectors.
type rows [][]float64

// centred subtracts their means from the kept points and returns them, or nil if they are too few to learn from.
func (w *window) centred(dim int) (x, grad rows) {
	n := len(w.x) / dim
	if n < 3 {
		return nil, nil
	}
	centre := func(flat []float64) rows {
		out, mean := make(rows, n), make([]float64, dim)
		for i := range out {
			out[i] = flat[i*dim : (i+1)*dim]
			vec.Axpy(mean, 1/float64(n), out[i])
		}
		for _, row := range out {
			vec.Axpy(row, -1, mean)
		}
		return out
	}
	return centre(w.x), centre(w.grad)
}

func mapRows(in rows, f func([]float64) []float64) rows {
	out := make(rows, len(in))
	for i, row := range in {
		out[i] = append(out[i], f(row)...)
	}
	return out
}

// widest estimates the largest standard deviation of q in any direction, trying
// the axes and the first principal component. With its arguments swapped it
// estimates that of the force, which is one over the smallest of q.
//
// Along any direction Cov(q, force) is 1 in expectation. Dividing by its sample
// value cancels most of the sampling error, and all of it for a Gaussian.
func widest(q, force rows) float64 {
	n, dim := float64(len(q)), len(q[0])
	ratio := func(squares, products float64) float64 { return squares / max(products, n/4) }

	squares, products, term := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	for i, row := range q {
		vec.Mul(term, row, row)
		vec.Axpy(squares, 1, term)
		vec.Mul(term, row, force[i])
		vec.Axpy(products, 1, term)
	}
	variance := 0.0
	for j := range dim {
		variance = max(variance, ratio(squares[j], products[j]))
	}

	component := slices.Clone(q[0])
	for range 12 {
		clear(term)
		for _, row := range q {
			vec.Axpy(term, vec.Dot(row, component), row)
		}
		vec.Axpby(component, 1/math.Sqrt(vec.Dot(term, term)), term, 0)
	}
	var square, product float64
	for i, row := range q {
		along := vec.Dot(row, component)
		square, product = square+along*along, product+along*vec.Dot(force[i], component)
	}
	return math.Sqrt(max(variance, ratio(square, product)))
}
