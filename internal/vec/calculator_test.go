package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEachOperationIsItsScalarFormula(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	x, y := noise(r, BlockRows, 30), noise(r, BlockRows, 1)
	c := new(Calculator)
	for name, operation := range map[string]struct {
		block func() []float64
		row   func(x, y float64) float64
	}{
		"Exp":  {func() []float64 { return c.Exp(x) }, func(x, _ float64) float64 { return math.Exp(x) }},
		"Log":  {func() []float64 { return c.Log(c.Mul(x, x)) }, func(x, _ float64) float64 { return math.Log(x * x) }},
		"Div":  {func() []float64 { return c.Div(x, y) }, func(x, y float64) float64 { return x / y }},
		"Sqrt": {func() []float64 { return c.Sqrt(c.Mul(x, x)) }, func(x, _ float64) float64 { return math.Abs(x) }},
		"AddProduct": {
			func() []float64 {
				sum := c.Add(x, y)
				c.AddProduct(sum, -2, x, y)
				return sum
			},
			func(x, y float64) float64 { return x + y - 2*x*y },
		},
		"Combine":    {func() []float64 { return c.Combine(2, x, -3, y) }, func(x, y float64) float64 { return 2*x - 3*y }},
		"Bound":      {func() []float64 { return c.Bound(x, -1, 5) }, func(x, _ float64) float64 { return max(-1, min(x, 5)) }},
		"Polynomial": {func() []float64 { return c.Polynomial(y, 1, 2, 3, 4) }, func(_, y float64) float64 { return 1 + y*(2+y*(3+4*y)) }},
		"Above":      {func() []float64 { return c.Above(x, 2).Of(x, c.Linear(2, 0, x)) }, func(x, _ float64) float64 { return max(x, 2) }},
	} {
		for _, rows := range []int{wideRows, BlockRows} {
			compute := func() []float64 {
				c.Begin(rows)
				return slices.Clone(operation.block())
			}
			const tolerance = 1e-13
			checkPaths(t, name, tolerance, compute)
			for i, got := range compute() {
				if want := operation.row(x[i], y[i]); math.Abs(got-want) > tolerance*(1+math.Abs(want)) {
					t.Fatalf("%s of %v and %v is %v, want %v", name, x[i], y[i], got, want)
				}
			}
		}
	}
}

func TestWhatIsNotANumberStaysSo(t *testing.T) {
	x := slices.Repeat([]float64{math.NaN()}, wideRows)
	infinite := slices.Repeat([]float64{math.Inf(1)}, wideRows)
	results := onEachPath(func() []float64 {
		c := new(Calculator)
		c.Begin(wideRows)
		return slices.Concat(c.Exp(x), c.Log(x), c.Log(infinite), c.Bound(x, 0, 1))
	})
	for p, values := range results {
		if slices.ContainsFunc(values, Finite) {
			t.Errorf("%v gives %v", paths[p], values)
		}
	}
}

func TestABlockMultipliesBothWays(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, size := range [][2]int{{1, 1}, {70, 3}, {BlockRows, 11}} {
		rows, cols := size[0], size[1]
		b := NewBlock(rows, cols)
		coef, slopes := noise(r, cols, 1), noise(r, Padded(rows), 1)
		want := make([]float64, Padded(rows)+cols) // η, and then the gradient
		for i := range rows {
			for j, v := range noise(r, cols, 1) {
				b.Set(i, j, v)
				want[i] += v * coef[j]
				want[Padded(rows)+j] += v * slopes[i]
			}
		}
		compute := func() []float64 {
			c, grad := new(Calculator), make([]float64, cols)
			eta := make([]float64, Padded(rows))
			b.Predict(eta, coef)
			c.AddGradient(grad, b, slopes)
			return slices.Concat(eta, grad)
		}
		checkPaths(t, "the products", 1e-12, compute)
		for i, got := range compute() {
			if math.Abs(got-want[i]) > 1e-12 {
				t.Fatalf("%d × %d: entry %d is %v, want %v", rows, cols, i, got, want[i])
			}
		}
	}
}
