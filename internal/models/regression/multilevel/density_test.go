package multilevel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// statedPrior is what textbookDensity has, once each of the family's auxiliary parameters is exponential(0.2),
// and any correlations are lkj(2.5).
const statedPrior = "normal(0.5,2); sd=student_t(4,0,1)"

// textbookDensity returns the log posterior density of the reported values, written as the model is defined.
func textbookDensity(b built, f *family.Family, priorOnly bool, values []float64) (sum float64) {
	take := func(count int) (taken []float64) {
		taken, values = values[:count], values[count:]
		return taken
	}
	countOf := func(prefix string) (count int) {
		for _, name := range b.names {
			if strings.HasPrefix(name, prefix) {
				count++
			}
		}
		return count
	}
	d := b.design
	beta := take(slices.IndexFunc(b.names, func(name string) bool { return strings.HasPrefix(name, "sd_") }))
	sds, correlations, aux := take(countOf("sd_")), take(countOf("cor_")), take(len(f.Auxiliary))
	for _, v := range beta {
		sum -= (v - 0.5) * (v - 0.5) / 8
	}
	sum -= 0.2 * floats.Sum(aux)
	if f.Name == "ordinal" {
		thresholds := beta[len(d.Columns)-1:]
		aux = floats.SubTo(make([]float64, len(thresholds)-1), thresholds[1:], thresholds[:len(thresholds)-1])
		beta = append([]float64{-thresholds[0]}, beta...)
	}
	eta := make([]float64, len(d.Response.Values))
	copy(eta, d.Offset)
	for j, column := range d.Columns {
		floats.AddScaled(eta, beta[j], column)
	}

	for _, g := range d.Groups {
		width := len(g.Columns)
		omega, sigma, first := mat.NewSymDense(width, nil), mat.NewSymDense(width, nil), 0
		for _, size := range g.Blocks {
			for a := first; a < first+size; a++ {
				for c := first; c < a; c++ {
					omega.SetSym(a, c, correlations[0])
					correlations = correlations[1:]
				}
				omega.SetSym(a, a, 1)
			}
			first += size
		}
		for a := range width {
			sum -= 2.5 * math.Log1p(sds[a]*sds[a]/4)
			for c := range a + 1 {
				sigma.SetSym(a, c, sds[a]*sds[c]*omega.At(a, c))
			}
		}
		sds = sds[width:]
		sum += 1.5 * math.Log(mat.Det(omega))
		var precision mat.Dense
		_ = precision.Inverse(sigma)
		effects := mat.NewDense(width, len(g.Levels), take(width*len(g.Levels)))
		for level := range g.Levels {
			sum -= (math.Log(mat.Det(sigma)) + mat.Inner(effects.ColView(level), &precision, effects.ColView(level))) / 2
		}
		for c, column := range g.Columns {
			for row, level := range g.Level {
				eta[row] += column[row] * effects.At(c, int(level))
			}
		}
	}
	for row, y := range d.Response.Values {
		logDensity := f.LogConstant(y) - f.Potential(y, eta[row], aux)
		switch {
		case priorOnly:
		case d.Weights != nil:
			sum += d.Weights.Values[row] * logDensity
		default:
			sum += logDensity
		}
	}
	return sum
}

// requireTextbookDensity compares Φ at some starts with the model's density times the Jacobian, by finite differences,
// of the reported values. So whatever the coordinates are, the draws are of that model.
func requireTextbookDensity(t *testing.T, m model) {
	f := Must(family.Named(m.family))(t)
	m.prior = statedPrior
	for _, aux := range f.Auxiliary {
		m.prior += "; " + aux.Name + "=exponential(0.2)"
	}
	if strings.Contains(Must(m.build(t))(t).said, "lkj") {
		m.prior += "; cor=lkj(2.5)"
	}
	b := Must(m.build(t))(t)
	target, random := b.newTarget(), rand.New(rand.NewPCG(4, 4))
	report := func(values, x []float64) { target.(chain.Reporter).Report(values, x, 0) }
	x, values := make([]float64, target.Dim()), make([]float64, target.Dim())
	var constants []float64
	for range 3 {
		target.(chain.Starter).Start(x, random)
		floats.Scale(0.4, x)
		Check(t, sampler.CheckGradient(target, x))
		jacobian := mat.NewDense(len(x), len(x), nil)
		fd.Jacobian(jacobian, report, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
		logVolume, _ := mat.LogDet(jacobian)
		report(values, x)
		constants = append(constants, Must(target.Potential(x))(t)+textbookDensity(b, f, m.priorOnly, values)+logVolume)
	}
	Near(t, "the range of Φ + log density", floats.Max(constants)-floats.Min(constants), 0, 1e-5)
}

func TestEveryFamilyHasTheTextbookDensity(t *testing.T) {
	for _, name := range family.Names() {
		f := Must(family.Named(name))(t)
		for _, link := range f.Links() {
			f := Must(f.WithLink(link))(t)
			t.Run(f.FullName(), func(t *testing.T) {
				csv := survey(f, 120, 4, rand.New(rand.NewPCG(2, 2)))
				requireTextbookDensity(t, model{csv: csv, family: f.FullName(), formula: "y ~ x + offset(o) + (1 | a/b) + (x | c)", weights: "w"})
			})
		}
	}
}

func TestEveryStructureHasTheTextbookDensity(t *testing.T) {
	for _, source := range []string{
		"y ~ (1 | a)",
		"y ~ 0 + x + (0 + x | a)",
		"y ~ x * z + (x * z | a)",
		"y ~ x + (x + z || a) + (1 | c)",
		"y ~ x + (1 | a) + (0 + x + z | a) + (x | b)",
		"y ~ x + (x | a) + (z | d) + (1 | a:d)",
		"y ~ a + (1 | a) + (x | c) + (1 | a:c) + (1 | b)",
	} {
		// The first has cross-products in place of its rows.
		for _, name := range []string{"linear", "student"} {
			t.Run(name+" "+source, func(t *testing.T) {
				requireTextbookDensity(t, model{csv: linearSurvey(150, 3), family: name, formula: source})
			})
		}
	}
	requireTextbookDensity(t, model{csv: linearSurvey(40, 3), family: "linear", formula: "y ~ x + (x + z | a) + (1 | c)", priorOnly: true})
}

// These have several blocks of rows and of levels, and crossed terms too large to be coupled.
func TestTheGradientOfALargeModelIsThatOfItsPotential(t *testing.T) {
	for _, name := range []string{"linear", "student"} {
		target := Must(model{csv: linearSurvey(2500, 300), family: name, formula: "y ~ x + (1 | a) + (x | b) + (1 | c)"}.build(t))(t).newTarget()
		random := rand.New(rand.NewPCG(5, 5))
		x, grad, direction := make([]float64, target.Dim()), make([]float64, target.Dim()), make([]float64, target.Dim())
		target.(chain.Starter).Start(x, random)
		Check(t, target.Gradient(grad, x))
		for range 5 {
			target.(chain.Starter).Start(direction, random)
			along := func(length float64) float64 {
				return Must(target.Potential(floats.AddScaledTo(make([]float64, len(x)), x, length, direction)))(t)
			}
			Near(t, "the slope", floats.Dot(grad, direction), fd.Derivative(along, 0, &fd.Settings{Formula: fd.Central, Step: 1e-4}), 1e-3)
		}
	}
}

// With normal errors, the coordinates of the effects are standard normal wherever the map need not approximate.
func TestTheEffectsAreWhitened(t *testing.T) {
	for source, tolerance := range map[string]float64{
		"y ~ x + (x | a)":             1e-6,
		"y ~ x + (x | a) + (x | b)":   0.1,
		"y ~ x + (1 | a/b/d)":         0.1,
		"y ~ x + (1 | a) + (1 | c)":   0.1,
		"y ~ x + (1 | a/b) + (1 | c)": 0.1,
	} {
		b := Must(model{csv: linearSurvey(600, 12), formula: source}.build(t))(t)
		target, random := b.newTarget(), rand.New(rand.NewPCG(6, 6))
		x, grad := make([]float64, target.Dim()), make([]float64, target.Dim())
		global := slices.IndexFunc(b.names, func(name string) bool { return strings.HasPrefix(name, "r_") })
		target.(chain.Starter).Start(x, random)
		floats.Scale(0.2, x[:global])
		Check(t, target.Gradient(grad, x))
		Near(t, source+": the force less the coordinates", floats.Distance(grad[global:], x[global:], 2)/floats.Norm(x[global:], 2), 0, tolerance)
	}
}

// BenchmarkGradient has ten rows to a level of the finer of two crossed groupings.
func BenchmarkGradient(b *testing.B) {
	for _, name := range []string{"linear", "logistic"} {
		for _, rows := range []int{2_500, 25_000, 250_000, 2_500_000} {
			b.Run(fmt.Sprint(name, "/", rows), func(b *testing.B) {
				f, random := Must(family.Named(name))(b), rand.New(rand.NewPCG(7, 7))
				var csv strings.Builder
				csv.WriteString("y,x,g,h\n")
				for i := range rows {
					x, h := random.NormFloat64(), random.IntN(rows/25)
					fmt.Fprintf(&csv, "%v,%v,%d,%d\n", f.Draw(x+math.Sin(float64(i/10))+math.Cos(float64(h)), []float64{1}, random), x, i/10, h)
				}
				target := Must(model{csv: csv.String(), family: name, formula: "y ~ x + (1 | g) + (1 | h)"}.build(b))(b).newTarget()
				x, grad := make([]float64, target.Dim()), make([]float64, target.Dim())
				target.(chain.Starter).Start(x, random)
				for b.Loop() {
					x[0] = -x[0]
					Check(b, target.Gradient(grad, x))
				}
			})
		}
	}
}
