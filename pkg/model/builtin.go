package model

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// paperDim is the dimension of the paper's experiments.
const paperDim = 50

var builtin = map[string]struct {
	newTarget  func(dim int) sampler.Target
	defaultDim int
}{
	"gaussian": {Gaussian, paperDim},
	"mixture":  {Mixture, paperDim},
	"student":  {Student, paperDim},
	"funnel":   {Funnel, 10}, // as in Neal (2003)

	// A new built-in name must have a dot. No registered name has one, so the two cannot clash.
	"half.normal":    {HalfNormal, 1},
	eightSchoolsName: {func(int) sampler.Target { return EightSchools() }, eightSchoolsDim},
}

// Gaussian returns the paper's N(0, Σ), where Σ is diagonal with σᵢ² = i/d.
func Gaussian(dim int) sampler.Target { return newGaussian(dim) }

// gaussian has Φ(x) = xᵀΣ⁻¹x/2.
type gaussian struct {
	precision []float64 // the diagonal of Σ⁻¹
	scratch   []float64
}

func newGaussian(dim int) gaussian {
	g := gaussian{precision: vec.Make[float64](dim), scratch: vec.Make[float64](dim)}
	for i := range dim {
		g.precision[i] = float64(dim) / float64(i+1)
	}
	return g
}

func (g gaussian) Dim() int { return len(g.precision) }

// quadratic returns xᵀΣ⁻¹x.
func (g gaussian) quadratic(x []float64) float64 {
	vec.Mul(g.scratch, g.precision, x)
	return vec.Dot(g.scratch, x)
}

func (g gaussian) Potential(x []float64) (float64, error) { return g.quadratic(x) / 2, nil }

func (g gaussian) Gradient(grad, x []float64) error {
	vec.Mul(grad, g.precision, x)
	return nil
}

// Mixture returns the paper's even mixture of N(a, Σ) and N(−a, Σ), with Σ as in [Gaussian] and aᵢ = √i/(2d).
func Mixture(dim int) sampler.Target {
	m := mixture{gaussian: newGaussian(dim), b: make([]float64, dim)}
	for i := range dim {
		m.b[i] = m.precision[i] * math.Sqrt(float64(i+1)) / float64(2*dim)
	}
	return m
}

// mixture has Φ(x) = xᵀΣ⁻¹x/2 − log cosh(xᵀb) up to a constant, where b = Σ⁻¹a.
type mixture struct {
	gaussian
	b []float64
}

func (m mixture) Potential(x []float64) (float64, error) {
	// log(2 cosh t) = |t| + log(1 + exp(−2|t|)), which cannot overflow.
	t := math.Abs(vec.Dot(x, m.b))
	return m.quadratic(x)/2 - t - math.Log1p(math.Exp(-2*t)), nil
}

func (m mixture) Gradient(grad, x []float64) error {
	vec.Mul(grad, m.precision, x)
	vec.Axpy(grad, -math.Tanh(vec.Dot(x, m.b)), m.b)
	return nil
}

// Student returns the paper's multivariate t with 20 degrees of freedom and Σ as in [Gaussian].
func Student(dim int) sampler.Target { return student{newGaussian(dim)} }

// studentDF is the paper's degrees of freedom, ν.
const studentDF = 20

// student has Φ(x) = (ν + d)/2 · log(ν + xᵀΣ⁻¹x).
type student struct{ gaussian }

func (s student) Potential(x []float64) (float64, error) {
	return float64(studentDF+len(x)) / 2 * math.Log(studentDF+s.quadratic(x)), nil
}

func (s student) Gradient(grad, x []float64) error {
	vec.Mul(grad, s.precision, x)
	weight := float64(studentDF+len(x)) / (studentDF + vec.Dot(grad, x))
	vec.Axpby(grad, 0, x, weight) // grad *= weight
	return nil
}

// Funnel returns Neal's funnel: x[1] ~ N(0, 3²) and, given it, each other coordinate ~ N(0, exp x[1]).
// No single step size suits both its neck and its mouth.
func Funnel(dim int) sampler.Target { return funnel(dim) }

// funnelVariance is the variance of the first coordinate, as in Neal (2003).
const funnelVariance = 3 * 3

// A funnel is Neal's funnel in that many dimensions.
// Its first coordinate, x[1] in a run's output and x[0] here, is the others' log variance.
type funnel int

func (f funnel) Dim() int { return int(f) }

func (f funnel) Potential(x []float64) (float64, error) {
	return x[0]*x[0]/(2*funnelVariance) + (float64(f-1)*x[0]+vec.Dot(x[1:], x[1:])*math.Exp(-x[0]))/2, nil
}

func (f funnel) Gradient(grad, x []float64) error {
	precision := math.Exp(-x[0])
	for i, v := range x {
		grad[i] = precision * v
	}
	grad[0] = x[0]/funnelVariance + (float64(f-1)-vec.Dot(x[1:], grad[1:]))/2
	return nil
}

// HalfNormal returns N(0, I) truncated to x[1] ≥ 0. It has a hard boundary where its density is highest.
func HalfNormal(dim int) sampler.Target { return halfNormal(dim) }

// A halfNormal is the half-normal target in that many dimensions.
type halfNormal int

func (h halfNormal) Dim() int { return int(h) }

func (halfNormal) Potential(x []float64) (float64, error) {
	if x[0] < 0 {
		return math.Inf(1), nil
	}
	return vec.Dot(x, x) / 2, nil
}

func (halfNormal) Gradient(grad, x []float64) error {
	copy(grad, x)
	return nil
}
