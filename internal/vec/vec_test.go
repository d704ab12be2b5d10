package vec

import (
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// onEachPath returns what compute gives on every path that this CPU has, portable first.
func onEachPath(compute func() []float64) (results [][]float64) {
	defer func(saved path) { active = saved }(active)
	for _, p := range paths {
		active = p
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
			near := math.Abs(got[i]-want) <= tolerance*(1+math.Abs(want)) // false for NaN
			if !near {
				t.Fatalf("%s: %v gives %v at %d, portable gives %v", name, paths[p], got[i], i, want)
			}
		}
	}
	if slices.Contains(paths, avx512) && !slices.Equal(results[avx2], results[avx512]) {
		t.Fatalf("%s: AVX2 and AVX-512 differ", name)
	}
}

// noise returns n normal variates.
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

// The register allocator would use AVX-512's extra registers in AVX2 code
// without a word, and a CPU that has both would run it.
func TestAVX2KernelsKeepToSixteenRegisters(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	avx512Only := regexp.MustCompile(`\b(Z\d+|[XY](1[6-9]|[23]\d))\b`) // any Z register, or X or Y from 16 on
	checked := 0
	for function := range strings.SplitSeq(string(source), "TEXT ·") {
		if name, _, _ := strings.Cut(function, "("); strings.HasSuffix(name, "AVX2") {
			checked++
			if register := avx512Only.FindString(function); register != "" {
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
