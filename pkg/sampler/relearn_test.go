package sampler

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// fitted returns the low-rank metric that a fit makes of 200 independent points in 150 dimensions.
func fitted(draw func(p *point, r *rand.Rand), fit func(m *metric, w *window, x, grad rows)) *metric {
	const dim, points = 150, 200
	r := rand.New(rand.NewPCG(1, 1))
	w := newWindow(0, points, dim)
	p := newPoint(dim)
	for i := range points {
		draw(p, r)
		w.add(p, i+1, points)
	}
	m := &metric{scale: slices.Repeat([]float64{1}, dim), out: vec.Make[float64](dim), scaled: vec.Make[float64](dim)}
	x, grad, _ := w.centre(dim)
	fit(m, &w, x, grad)
	return m
}

func pooledFit(m *metric, w *window, x, grad rows) { m.relearn(LowRank, w, x, grad) }

func TestAPooledMetricKeepsNoDirectionThatIsNoise(t *testing.T) {
	// The coordinates are independent Laplace variates, whose gradient is their sign.
	laplace := func(p *point, r *rand.Rand) {
		for i := range p.x {
			p.grad[i] = float64(2*r.IntN(2) - 1)
			p.x[i] = p.grad[i] * r.ExpFloat64()
		}
	}
	unchecked := fitted(laplace, func(m *metric, w *window, x, grad rows) { m.learn(LowRank, w, x, grad) })
	if confirmed := fitted(laplace, pooledFit); len(confirmed.stretch) > 0 || len(unchecked.stretch) < 10 {
		t.Errorf("%d directions were confirmed, and a plain fit keeps %d", len(confirmed.stretch), len(unchecked.stretch))
	}
}

func TestAPooledMetricKeepsARealDirection(t *testing.T) {
	const width = 5 // of a Gaussian along (1, …, 1)
	m := fitted(func(p *point, r *rand.Rand) {
		mean := 0.0
		for i := range p.x {
			p.x[i] = r.NormFloat64()
			mean += p.x[i] / float64(len(p.x))
		}
		for i, z := range p.x {
			p.x[i] = z + (width-1)*mean
			p.grad[i] = z + (1.0/width-1)*mean
		}
	}, pooledFit)
	if len(m.stretch) != 1 {
		t.Fatalf("the stretches are %v", m.stretch)
	}
	diagonal := slices.Repeat([]float64{1 / math.Sqrt(float64(len(m.scale)))}, len(m.scale))
	Near(t, "the cosine with the real direction", math.Abs(vec.Dot(m.direction(0), diagonal)), 1, 0.03)
	Near(t, "the stretch", m.stretch[0], width, 1.5)
}

func TestMergedWindowsHaveTheMomentsOfAllTheirPoints(t *testing.T) {
	whole := newWindow(0, 5, 1)
	parts := []*window{new(newWindow(0, 5, 1)), new(newWindow(0, 5, 1)), new(newWindow(0, 5, 1))}
	for i, x := range []float64{1, 4, 9, 16, 25} {
		p := &point{x: []float64{x}, grad: []float64{1 / x}}
		whole.add(p, i+1, 5)
		parts[2*(i%2)].add(p, i+1, 5)
	}
	for k, moment := range mergeWindows(parts, 1).moments {
		Near(t, "a moment", moment, whole.moments[k], 1e-12)
	}
}
