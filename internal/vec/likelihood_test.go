package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// randomResponse returns 0 or 1 under the logit link, and a small count under the log link.
func randomResponse(r *rand.Rand, link Link) float64 {
	if link == Logit {
		return float64(r.IntN(2))
	}
	return float64(r.IntN(7))
}

// evaluate returns the gradient at coef, followed by the potential.
func evaluate(l *Likelihood, coef ...float64) []float64 {
	grad := make([]float64, len(coef))
	l.Gradient(grad, coef)
	return append(grad, l.Potential(coef))
}

// randomLikelihood evaluates the same design each time. If single is set, its gradients are in float32.
func randomLikelihood(link Link, rows, cols int, single bool) *Likelihood {
	r := rand.New(rand.NewPCG(1, 2))
	y := make([]float64, rows)
	for i := range y {
		y[i] = randomResponse(r, link)
	}
	d := NewDesign(link, y, cols)
	for j := 1; j < cols; j++ {
		d.SetColumn(j, noise(r, rows, 1))
	}
	if single {
		d.UseFloat32()
	}
	return d.Likelihood()
}

func TestLikelihoodsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for _, link := range []Link{Logit, Log} {
		// The rows fall on both sides of the ends of tiles and of chunks.
		for _, rows := range []int{1, 7, 63, 64, 65, 128, 129, 3658, 8193, 20000} {
			for _, cols := range []int{1, 2, 9, 16, 41} {
				coef := noise(r, cols, 1/math.Sqrt(float64(cols)))
				for single, tolerance := range map[bool]float64{false: 1e-11, true: 3e-5 * math.Sqrt(float64(rows))} {
					checkPaths(t, fmt.Sprint(link, rows, cols, single), tolerance, func() []float64 {
						l := randomLikelihood(link, rows, cols, single)
						grad := guarded(t, coef)
						l.Gradient(grad, coef)
						return slices.Clone(grad)
					})
				}
				checkPaths(t, fmt.Sprint("potential ", link, rows, cols), 1e-12, func() []float64 {
					return []float64{randomLikelihood(link, rows, cols, true).Potential(coef)}
				})
			}
		}
	}
}

// The truth here is the textbook formulas, row by row.
func TestLikelihoodsAreTheStatedSums(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for _, link := range []Link{Logit, Log} {
		const rows = 333
		x := noise(r, rows, 4)
		y := make([]float64, rows)
		coef := []float64{0.3, -0.8}
		want := make([]float64, 3) // as evaluate returns it
		for i := range y {
			y[i] = randomResponse(r, link)
			eta := coef[0] + coef[1]*x[i]
			cumulant, mean := math.Exp(eta), math.Exp(eta)
			if link == Logit {
				cumulant, mean = math.Log1p(mean), mean/(1+mean)
			}
			want[0] += mean - y[i]
			want[1] += x[i] * (mean - y[i])
			want[2] += cumulant - y[i]*eta
		}
		results := onEachPath(func() []float64 {
			d := NewDesign(link, y, 2)
			d.SetColumn(1, x)
			return evaluate(d.Likelihood(), coef...)
		})
		for p, got := range results {
			if !floats.EqualApprox(got, want, 1e-13) {
				t.Errorf("link %d on %v gives %v, want %v", link, paths[p], got, want)
			}
		}
	}
}

func TestExtremeLogitPredictorsAgree(t *testing.T) {
	for _, size := range []float64{30, 800, 1e6, 1e200} {
		checkPaths(t, fmt.Sprint("logit at ", size), 1e-11, func() []float64 {
			return evaluate(randomLikelihood(Logit, 300, 2, false), 0, size)
		})
	}
}

func TestPoissonPotentialOverflowsToInfinity(t *testing.T) {
	for _, eta := range []float64{800, 1e307} {
		results := onEachPath(func() []float64 {
			l := NewDesign(Log, []float64{5}, 1).Likelihood()
			return []float64{l.Potential([]float64{eta})}
		})
		for p, got := range results {
			if !math.IsInf(got[0], 1) {
				t.Errorf("on %v, a Poisson potential that overflows at %v is %v", paths[p], eta, got[0])
			}
		}
	}
}

func TestLikelihoodsKeepNaN(t *testing.T) {
	for _, link := range []Link{Logit, Log} {
		results := onEachPath(func() []float64 {
			return evaluate(randomLikelihood(link, 300, 1, true), math.NaN())
		})
		for p, got := range results {
			if !math.IsNaN(got[0]) || !math.IsNaN(got[1]) {
				t.Errorf("%v turns NaN into %v", paths[p], got)
			}
		}
	}
}

// BenchmarkLogistic times a design of the Framingham model's shape.
func BenchmarkLogistic(b *testing.B) {
	const rows, cols = 3658, 16
	coef := noise(rand.New(rand.NewPCG(1, 1)), cols, 0.3)
	grad := make([]float64, cols)
	for _, c := range []struct {
		name   string
		single bool
		call   func(*Likelihood)
	}{
		{name: "gradient64", call: func(l *Likelihood) { l.Gradient(grad, coef) }},
		{name: "gradient32", single: true, call: func(l *Likelihood) { l.Gradient(grad, coef) }},
		{name: "potential", call: func(l *Likelihood) { l.Potential(coef) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			benchmarkPaths(b, func(b *testing.B) {
				l := randomLikelihood(Logit, rows, cols, c.single)
				for b.Loop() {
					c.call(l)
				}
			})
		})
	}
}
