package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// onEachPath returns what compute gives on every path that this CPU has, portable first.
func onEachPath(compute func() []float64) (results [][]float64) {
	defer func(was path) { active = was }(active)
	for active = portable; active <= widestPath(); active++ {
		results = append(results, compute())
	}
	return results
}

// checkPaths requires assembly to be within tolerance of the portable path, and identical among itself.
func checkPaths(t *testing.T, name string, tolerance float64, compute func() []float64) {
	t.Helper()
	results := onEachPath(compute)
	for p, got := range results {
		for i, want := range results[portable] {
			if !(math.Abs(got[i]-want) <= tolerance*(1+math.Abs(want))) {
				t.Fatalf("%s: %v gives %v at %d, portable gives %v", name, path(p), got[i], i, want)
			}
		}
	}
	if len(results) > int(avx512) && !slices.Equal(results[avx2], results[avx512]) {
		t.Fatalf("%s: AVX2 and AVX-512 differ", name)
	}
}

func noise(r *rand.Rand, n int, sd float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = sd * r.NormFloat64()
	}
	return x
}

// guarded copies x between two NaNs, which spoil a kernel that reads or writes too far.
func guarded(t *testing.T, x []float64) []float64 {
	all := slices.Concat([]float64{math.NaN()}, x, []float64{math.NaN()})
	t.Cleanup(func() {
		if !math.IsNaN(all[0]) || !math.IsNaN(all[len(x)+1]) {
			t.Errorf("a kernel wrote outside %d elements", len(x))
		}
	})
	return all[1 : len(x)+1]
}

func TestLinearKernelsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := range 140 {
		a, b := noise(r, n, 1), noise(r, n, 1)
		checkPaths(t, fmt.Sprint("length ", n), 1e-13, func() []float64 {
			x, y, product, v := guarded(t, a), guarded(t, b), guarded(t, b), guarded(t, b)
			Mul(product, x, y)
			sums := []float64{Dot(x, y), Kick(v, 0.3, x)}
			Axpby(y, 0.7, x, -1.1)
			return slices.Concat(sums, product, v, y)
		})
	}
}

func TestRekickIsItsThreeParts(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for n := range 40 {
		start, f, xi := noise(r, n, 1), guarded(t, noise(r, n, 1)), guarded(t, noise(r, n, 1))
		want := slices.Clone(start)
		change := Kick(want, 0.3, f)
		Axpby(want, 0.6, xi, 0.8)
		change += Kick(want, 0.3, f)
		checkPaths(t, fmt.Sprint("length ", n), 1e-13, func() []float64 {
			v := guarded(t, start)
			sum := Rekick(v, 0.3, f, 0.6, xi, 0.8)
			if !floats.EqualApprox(v, want, 1e-13) || !(math.Abs(sum-change) < 1e-13) {
				t.Fatalf("got %v and %v, want %v and %v", v, sum, want, change)
			}
			return append(slices.Clone(v), sum)
		})
	}
}

func TestMatrixProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for n := 1; n < 70; n++ {
		m, x, want := NewMatrix(n), guarded(t, noise(r, n, 1)), make([]float64, n)
		for j := range n {
			copy(m.Column(j), noise(r, n, 1))
			floats.AddScaled(want, x[j], m.Column(j))
		}
		checkPaths(t, fmt.Sprint("size ", n), 1e-13, func() []float64 { return slices.Clone(m.Times(x)) })
		if got := m.Times(x); !floats.EqualApprox(got, want, 1e-13) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestKickReturnsTheChangeInKineticEnergy(t *testing.T) {
	v := []float64{1, 2}
	if got := Kick(v, 2, []float64{1, -0.5}); got != (9+1-5)/2.0 || v[0] != 3 || v[1] != 1 {
		t.Errorf("Kick gives %v and leaves %v", got, v)
	}
}

func seeded(seed uint64) *Generator {
	r, g := rand.New(rand.NewPCG(seed, 0)), new(Generator)
	for i := range 32 {
		g[i/8][i%8] = r.Uint64()
	}
	return g
}

func TestNormalsAgree(t *testing.T) {
	checkPaths(t, "normals", 1e-14, func() []float64 {
		g, z := seeded(1), guarded(t, make([]float64, 4096*NormalBatch))
		g.Normals(z[:NormalBatch])
		g.Normals(z[NormalBatch:])
		return z
	})
}

func TestNormalsAreBoxMuller(t *testing.T) {
	g, words, z := seeded(2), seeded(2), make([]float64, 1024*NormalBatch)
	g.Normals(z)
	for pairs := range slices.Chunk(z, 16) {
		var first, second [8]uint64
		words.next(&first)
		words.next(&second)
		for lane := range 8 {
			radius := math.Sqrt(-2*math.Log(1-float64(first[lane]>>12)/(1<<52))) * (1 - 2*float64(second[lane]&1))
			sin, cos := math.Sincos(math.Pi * (float64(second[lane]>>12)/(1<<52) - 0.5))
			if got := []float64{pairs[lane], pairs[8+lane]}; !floats.EqualApprox(got, []float64{radius * cos, radius * sin}, 1e-14) {
				t.Fatalf("got %v, want %v and %v", got, radius*cos, radius*sin)
			}
		}
	}
}

func TestGeneratorIsXoshiro256PlusPlus(t *testing.T) {
	g := Generator{{1}, {2}, {3}, {4}}
	for _, want := range []uint64{41943041, 58720359, 3588806011781223, 3591011842654386} {
		var got [8]uint64
		if g.next(&got); got[0] != want {
			t.Fatalf("got %d, the reference generator gives %d", got[0], want)
		}
	}
}

func randomDesign(link Link, rows, cols int, single bool) *Likelihood {
	r := rand.New(rand.NewPCG(1, 2))
	y := make([]float64, rows)
	for i := range y {
		y[i] = float64(r.IntN(2 + 5*int(link)))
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
		for _, rows := range []int{1, 7, 63, 64, 65, 128, 129, 3658, 8193, 20000} {
			for _, cols := range []int{1, 2, 9, 16, 41} {
				coef := noise(r, cols, 1/math.Sqrt(float64(cols)))
				for single, tolerance := range map[bool]float64{false: 1e-11, true: 3e-5 * math.Sqrt(float64(rows))} {
					checkPaths(t, fmt.Sprint(link, rows, cols, single), tolerance, func() []float64 {
						l := randomDesign(link, rows, cols, single)
						grad := guarded(t, coef)
						l.Gradient(grad, coef)
						return slices.Clone(grad)
					})
				}
				checkPaths(t, fmt.Sprint("potential ", link, rows, cols), 1e-12, func() []float64 {
					return []float64{randomDesign(link, rows, cols, true).Potential(coef)}
				})
			}
		}
	}
}

// The truth here is the textbook formulas, row by row.
func TestLikelihoodsAreTheStatedSums(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for _, link := range []Link{Logit, Log} {
		x, y, coef, want := noise(r, 333, 4), make([]float64, 333), []float64{0.3, -0.8}, make([]float64, 3)
		for i := range y {
			y[i] = float64(r.IntN(2 + 5*int(link)))
			eta := coef[0] + coef[1]*x[i]
			cumulant, mean := math.Exp(eta), math.Exp(eta)
			if link == Logit {
				cumulant, mean = math.Log1p(mean), mean/(1+mean)
			}
			want[0], want[1], want[2] = want[0]+mean-y[i], want[1]+x[i]*(mean-y[i]), want[2]+cumulant-y[i]*eta
		}
		for p, got := range onEachPath(func() []float64 {
			d, out := NewDesign(link, y, 2), make([]float64, 3)
			d.SetColumn(1, x)
			d.Likelihood().Gradient(out, coef)
			out[2] = d.Likelihood().Potential(coef)
			return out
		}) {
			if !floats.EqualApprox(got, want, 1e-13) {
				t.Errorf("link %d on %v gives %v, want %v", link, path(p), got, want)
			}
		}
	}
}

func TestExtremePredictors(t *testing.T) {
	for _, size := range []float64{30, 800, 1e6, 1e200} {
		checkPaths(t, fmt.Sprint("logit at ", size), 1e-11, func() []float64 {
			l, out, coef := randomDesign(Logit, 300, 2, false), make([]float64, 3), []float64{0, size}
			l.Gradient(out, coef)
			out[2] = l.Potential(coef)
			return out
		})
	}
	for _, eta := range []float64{800, 1e307} {
		for p, got := range onEachPath(func() []float64 {
			return []float64{NewDesign(Log, []float64{5}, 1).Likelihood().Potential([]float64{eta})}
		}) {
			if !math.IsInf(got[0], 1) {
				t.Errorf("on %v, a Poisson potential that overflows at %v is %v", path(p), eta, got[0])
			}
		}
	}
	for _, link := range []Link{Logit, Log} {
		for p, got := range onEachPath(func() []float64 {
			l, out := randomDesign(link, 300, 1, true), make([]float64, 2)
			l.Gradient(out, []float64{math.NaN()})
			out[1] = l.Potential([]float64{math.NaN()})
			return out
		}) {
			if !math.IsNaN(got[0]) || !math.IsNaN(got[1]) {
				t.Errorf("%v turns NaN into %v", path(p), got)
			}
		}
	}
}

// The register allocator would use AVX-512's extra registers in AVX2 code
// without a word, and a CPU that has both would run it.
func TestAVX2KernelsKeepToSixteenRegisters(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	wide, checked := regexp.MustCompile(`\b(Z\d+|[XY](1[6-9]|[23]\d))\b`), 0
	for function := range strings.SplitSeq(string(source), "TEXT ·") {
		if name, _, _ := strings.Cut(function, "("); strings.HasSuffix(name, "AVX2") {
			checked++
			if register := wide.FindString(function); register != "" {
				t.Errorf("%s uses %s", name, register)
			}
		}
	}
	if checked == 0 {
		t.Error("found no AVX2 kernel")
	}
}

func benchmarkPaths(b *testing.B, run func(b *testing.B)) {
	onEachPath(func() []float64 {
		b.Run(active.String(), run)
		return nil
	})
}

// BenchmarkLogistic times a design of the Framingham model's shape.
func BenchmarkLogistic(b *testing.B) {
	coef, grad := noise(rand.New(rand.NewPCG(1, 1)), 16, 0.3), make([]float64, 16)
	for _, c := range []struct {
		name   string
		single bool
		call   func(*Likelihood)
	}{
		{"gradient64", false, func(l *Likelihood) { l.Gradient(grad, coef) }},
		{"gradient32", true, func(l *Likelihood) { l.Gradient(grad, coef) }},
		{"potential", false, func(l *Likelihood) { l.Potential(coef) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			benchmarkPaths(b, func(b *testing.B) {
				l := randomDesign(Logit, 3658, 16, c.single)
				for b.Loop() {
					c.call(l)
				}
			})
		})
	}
}

func BenchmarkNormals416(b *testing.B) {
	g, z := seeded(1), Make[float64](416)
	benchmarkPaths(b, func(b *testing.B) {
		for b.Loop() {
			g.Normals(z)
		}
	})
}
