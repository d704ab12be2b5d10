package convergence_test

import (
	"encoding/csv"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/maltgrid/maltgrid/pkg/convergence"
)

var drawsDir = flag.String("draws", "", "write the generated draws to this folder, for testdata/expected.R")

// nearlyNormal returns the sum of three uniforms on [−1, 1), which has variance 1.
// It adds whole numbers, so that every platform makes the same draws.
func nearlyNormal(r *rand.Rand) float64 {
	const one = 1 << 29
	return float64(r.IntN(2*one)+r.IntN(2*one)+r.IntN(2*one)-3*one) / one
}

// autoregressive returns chains with lag-one correlation rho, each value passed through f.
func autoregressive(chains, n int, rho float64, f func(chain int, x float64) float64) [][]float64 {
	r := rand.New(rand.NewPCG(uint64(n), math.Float64bits(rho)))
	out := make([][]float64, chains)
	for c := range out {
		x := 0.0
		for range n {
			x = math.FMA(rho, x, nearlyNormal(r))
			out[c] = append(out[c], f(c, x))
		}
	}
	return out
}

func same(_ int, x float64) float64 { return x }

// cases returns the draws that testdata/expected.csv describes, by name.
func cases() map[string][][]float64 {
	repeated := autoregressive(4, 600, 0.3, same)
	for _, c := range repeated {
		for t := 2; t < len(c); t += 3 {
			c[t] = c[t-1]
		}
	}
	return map[string][][]float64{
		"independent":    autoregressive(4, 1000, 0, same),
		"autocorrelated": autoregressive(4, 5000, 0.9, same),
		"sticky":         autoregressive(2, 9000, 0.9995, same),
		"antithetic":     autoregressive(4, 1000, -0.8, same),
		"alternating":    autoregressive(4, 200, -0.999, same),
		"heavy-tailed":   autoregressive(4, 1000, 0.5, func(_ int, x float64) float64 { return 1 / x }),
		"tied":           autoregressive(4, 1000, 0.6, func(_ int, x float64) float64 { return math.Round(x) }),
		"binary":         autoregressive(4, 500, 0.5, func(_ int, x float64) float64 { return max(0, math.Copysign(1, x-0.5)) }),
		"repeated":       repeated,
		"odd-length":     autoregressive(3, 777, 0.7, same),
		"odd-tied":       autoregressive(4, 301, 0.2, func(_ int, x float64) float64 { return math.Round(2 * x) }),
		"one-chain":      autoregressive(1, 2001, 0.4, same),
		"short":          autoregressive(4, 9, 0.1, same),
		"far-from-zero":  autoregressive(4, 1000, 0.4, func(_ int, x float64) float64 { return x + 1e5 }),
		"one-outlier":    append(autoregressive(3, 400, 0.2, same), append(autoregressive(1, 399, 0.2, same)[0], 1e12)),
		"unmixed-means":  autoregressive(4, 4000, 0.5, func(c int, x float64) float64 { return x + float64(c) }),
		"unmixed-scales": autoregressive(4, 1000, 0.5, func(c int, x float64) float64 { return x * float64(1+c) }),
	}
}

// endToEnd copies the chains into one array, which a Workspace reads in place.
func endToEnd(chains [][]float64) (packed [][]float64) {
	all := slices.Concat(chains...)
	for _, c := range chains {
		packed = append(packed, all[:len(c)])
		all = all[len(c):]
	}
	return packed
}

// writeDraws writes a file for each case, with a line of exact hexadecimal numbers for each chain.
func writeDraws(t *testing.T, dir string, all map[string][][]float64) {
	t.Helper()
	for name, chains := range all {
		var text []byte
		for _, c := range chains {
			for _, v := range c {
				text = fmt.Appendf(text, "%x ", v)
			}
			text = append(text, '\n')
		}
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// readExpected returns posterior's figures. Each row begins with the name of its case.
func readExpected(t *testing.T) (header []string, rows [][]string) {
	t.Helper()
	file, err := os.Open("testdata/expected.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err = csv.NewReader(file).ReadAll()
	if err != nil || len(rows) == 0 {
		t.Fatalf("expected.csv has %d rows: %v", len(rows), err)
	}
	return rows[0], rows[1:]
}

func TestMatchesPosterior(t *testing.T) {
	all := cases()
	if *drawsDir != "" {
		writeDraws(t, *drawsDir, all)
		t.Skip("wrote the draws")
	}
	header, rows := readExpected(t)
	if len(rows) != len(all) {
		t.Fatalf("expected.csv has %d rows for %d cases", len(rows), len(all))
	}
	var w convergence.Workspace
	for _, row := range rows {
		name := row[0]
		s := w.Summarize(all[name])
		packed := w.Summarize(endToEnd(all[name]))
		if fmt.Sprint(packed) != fmt.Sprint(s) { // as text, where NaN equals NaN
			t.Errorf("%s: chains that share an array summarise differently", name)
		}
		figures := []float64{
			s.Mean, s.SD, s.Q5, s.Q50, s.Q95, s.MCSEMean, s.MCSESD,
			s.Rhat, s.ESSBulk, s.ESSTail, s.ESSMean, s.ESSVar,
		}
		for i, got := range figures {
			want, err := strconv.ParseFloat(row[i+1], 64)
			if err != nil || math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-8*math.Abs(want) {
				t.Errorf("%s: %s is %v, posterior gives %s", name, header[i+1], got, row[i+1])
			}
		}
	}
}

func TestUndefinedIsNeverAPass(t *testing.T) {
	spoilt := func(v float64) [][]float64 {
		chains := autoregressive(4, 1001, 0, same)
		chains[2][500] = v
		return chains
	}
	for name, chains := range map[string][][]float64{
		"no chains": nil, "no draws": {{}, {}}, "one draw": {{1}, {2}}, "three draws": {{1, 2, 3}, {2, 1, 4}},
		"NaN": spoilt(math.NaN()), "infinite": spoilt(math.Inf(-1)),
		"constant": autoregressive(4, 1000, 0, func(int, float64) float64 { return 0.1 }),
	} {
		s := convergence.Summarize(chains)
		if s.Converged() || !math.IsNaN(s.Rhat) || !math.IsNaN(s.ESSBulk) || s.Constant != (name == "constant") {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestFindsAFrozenChain(t *testing.T) {
	chains := autoregressive(400, 200, 0, same)
	if s := convergence.Summarize(chains); !s.Converged() {
		t.Fatalf("sound chains fail: %+v", s)
	}
	chains[7] = slices.Repeat([]float64{0.67}, 200)
	if s := convergence.Summarize(chains); s.Rhat > convergence.MaxRhat || s.Converged() || !slices.Equal(s.Frozen, []int{7}) {
		t.Errorf("want R-hat to miss chain 7 and Frozen to name it: %+v", s)
	}
}

func TestESSOfAFunctionMatchesTheClosedForm(t *testing.T) {
	const rho, total = 0.6, 400_000
	chains := autoregressive(4, total/4, rho, same)
	got := new(convergence.Workspace).ESS(chains, func(x float64) float64 { return 3 * x })
	if want := total * (1 - rho) / (1 + rho); math.Abs(got/want-1) > 0.04 {
		t.Errorf("ESS is %v, want %v", got, want)
	}
}

func TestNestedRhat(t *testing.T) {
	// Group means 2 and 6 give B = 8. In each group the chain means vary by 2 and each chain by 2.
	if got := convergence.NestedRhat([][]float64{{0, 2}, {2, 4}, {4, 6}, {6, 8}}, 2); math.Abs(got-math.Sqrt(3)) > 1e-15 {
		t.Errorf("got %v, want √3", got)
	}
	if got := convergence.NestedRhat(autoregressive(512, 4, 0, same), 64); got > convergence.MaxRhat {
		t.Errorf("mixed chains give %v", got)
	}
	if got := convergence.NestedRhat(autoregressive(6, 4, 0, same), 4); !math.IsNaN(got) {
		t.Errorf("uneven groups give %v", got)
	}
}

func BenchmarkSummarize(b *testing.B) {
	for _, n := range []int{5_000, 25_000, 250_000} {
		b.Run(fmt.Sprint("4x", n), func(b *testing.B) {
			chains := endToEnd(autoregressive(4, n, 0.5, same))
			// One draw in four is a rejection.
			random := rand.New(rand.NewPCG(1, 1))
			for _, c := range chains {
				for range n / 4 {
					t := random.IntN(n - 1)
					c[t+1] = c[t]
				}
			}
			var w convergence.Workspace
			w.Summarize(chains)
			for b.Loop() {
				w.Summarize(chains)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*4*n), "ns/draw")
		})
	}
}
