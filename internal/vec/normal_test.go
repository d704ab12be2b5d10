package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func seeded(seed uint64) *Generator {
	r := rand.New(rand.NewPCG(seed, 0))
	g := new(Generator)
	for word := range g {
		for lane := range lanes {
			g[word][lane] = r.Uint64()
		}
	}
	return g
}

func TestNormalsAgree(t *testing.T) {
	checkPaths(t, "normals", 1e-14, func() []float64 {
		g := seeded(1)
		z := guarded(t, make([]float64, 4096*NormalBatch))
		g.Normals(z[:NormalBatch])
		g.Normals(z[NormalBatch:])
		return z
	})
}

func TestNormalsAreBoxMuller(t *testing.T) {
	uniform := func(word uint64) float64 { return float64(word>>12) / (1 << 52) }
	g, words := seeded(2), seeded(2)
	z := make([]float64, 1024*NormalBatch)
	g.Normals(z)
	for pairs := range slices.Chunk(z, 2*lanes) {
		var first, second [lanes]uint64
		words.next(&first)
		words.next(&second)
		for lane := range lanes {
			radius := math.Sqrt(-2 * math.Log(1-uniform(first[lane])))
			if second[lane]%2 == 1 {
				radius = -radius
			}
			sin, cos := math.Sincos(math.Pi * (uniform(second[lane]) - 0.5))
			got := []float64{pairs[lane], pairs[lanes+lane]}
			if !floats.EqualApprox(got, []float64{radius * cos, radius * sin}, 1e-14) {
				t.Fatalf("got %v, want %v and %v", got, radius*cos, radius*sin)
			}
		}
	}
}

func TestGeneratorIsXoshiro256PlusPlus(t *testing.T) {
	g := Generator{{1}, {2}, {3}, {4}}
	for _, want := range []uint64{41943041, 58720359, 3588806011781223, 3591011842654386} {
		var got [lanes]uint64
		g.next(&got)
		if got[0] != want {
			t.Fatalf("got %d, the reference generator gives %d", got[0], want)
		}
	}
}

func BenchmarkNormals416(b *testing.B) {
	g := seeded(1)
	z := Make[float64](416)
	benchmarkPaths(b, func(b *testing.B) {
		for b.Loop() {
			g.Normals(z)
		}
	})
}
