package glm

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// kernelLinks holds the fast paths that are vector kernels.
var kernelLinks = map[family.FastPath]vec.Link{family.LogitKernel: vec.Logit, family.LogKernel: vec.Log}

// The first columns of a kernel's design.
const (
	onesSlot   = 0
	offsetSlot = 1 // if there is an offset
)

// standardised is a posterior whose model matrix is centred and scaled, as float32 needs it to be.
// The sampler never sees that scale: the coefficients are converted on every call.
type standardised struct {
	*header
	design *vec.Design
	// mean and sd are those of each column of X.
	mean, sd []float64
	// slot holds each coefficient's column of design, and slots is the number of those columns. Constant columns share onesSlot.
	slot  []int
	slots int
}

func standardise(h *header, data columnReader) *standardised {
	n := len(h.names)
	s := &standardised{
		header: h,
		mean:   make([]float64, n),
		sd:     make([]float64, n),
		slot:   make([]int, n),
		slots:  onesSlot + 1,
	}
	if s.hasOffset {
		s.slots = offsetSlot + 1
	}
	values := make([]float64, h.rows)
	for j := range n {
		data.predictor(values, j, 0)
		s.mean[j], s.sd[j] = MeanSD(values, nil)
		if s.sd[j] > 0 {
			s.slot[j] = s.slots
			s.slots++
		}
	}

	data.response(values)
	s.design = vec.NewDesign(kernelLinks[h.family.FastPath], values, s.slots)
	if s.hasOffset {
		data.offset(values, 0)
		s.design.SetColumn(offsetSlot, values)
	}
	for j, slot := range s.slot {
		if slot == onesSlot {
			continue
		}
		data.predictor(values, j, 0)
		for row, v := range values {
			values[row] = (v - s.mean[j]) / s.sd[j]
		}
		s.design.SetColumn(slot, values)
	}
	return s
}

// targets returns a function that makes targets of s, with the cheapest gradient that is accurate enough.
func (s *standardised) targets(data columnReader) func() sampler.Target {
	if s.rows*s.slots >= approximateFromValues {
		g := s.newSubsampledGradient(data)
		if g == nil {
			g = s.newRoundedGradient()
		}
		if g != nil {
			return func() sampler.Target { return g.newTarget(s) }
		}
	}
	if s.float32Suffices {
		s.design.UseFloat32()
	}
	return func() sampler.Target { return s.newKernelTarget() }
}

// A kernelTarget is the fast path for a family that has vector kernels, which compute Xβ and the likelihood in one pass.
type kernelTarget struct {
	*standardised
	likelihood *vec.Likelihood
	// coef and grad hold the coefficient of each slot, and the derivative by it.
	coef, grad []float64
}

func (s *standardised) newKernelTarget() *kernelTarget {
	return &kernelTarget{
		standardised: s,
		likelihood:   s.design.Likelihood(),
		coef:         make([]float64, s.slots),
		grad:         make([]float64, s.slots),
	}
}

// convert returns the coefficients of the standardised columns that give the same linear predictor as beta.
func (k *kernelTarget) convert(beta []float64) []float64 {
	for j, slot := range k.slot {
		k.coef[slot] = k.sd[j] * beta[j]
	}
	k.coef[onesSlot] = vec.Dot(k.mean, beta)
	if k.hasOffset {
		k.coef[offsetSlot] = 1
	}
	return k.coef
}

func (k *kernelTarget) Potential(beta []float64) (float64, error) {
	return k.likelihood.Potential(k.convert(beta)) + k.prior.potential(beta), nil
}

func (k *kernelTarget) likelihoodGradient(grad, beta []float64) {
	k.likelihood.Gradient(k.grad, k.convert(beta))
	for j, slot := range k.slot {
		grad[j] = k.sd[j]*k.grad[slot] + k.mean[j]*k.grad[onesSlot]
	}
}

func (k *kernelTarget) Gradient(grad, beta []float64) error {
	k.likelihoodGradient(grad, beta)
	k.prior.addGradient(grad, beta)
	return nil
}

// information returns the Fisher information of one row about η, in a family that has kernels.
func (p *Parameters) information(eta float64) float64 {
	const anyResponse = 0
	_, information := p.family.Gradient(anyResponse, eta, nil, nil)
	return information
}

// float32Tolerance is the rounding error of a gradient that costs no measurable acceptance.
const float32Tolerance = 0.003

// float32Error estimates the rounding error of a float32 gradient, in coordinates in which the posterior has unit scale.
// It is ε·√(Σ I(η)·size²) over the rows, where size² is the sum of the squares of the terms that are added to make η.
func (f *Fit) float32Error() float64 {
	const epsilon = 1.0 / (1 << 24)
	squaredSize := 1.0
	if offset := f.design.Offset; offset != nil {
		squaredSize += vec.Dot(offset, offset) / float64(f.NumRows())
	}
	for j, column := range f.design.X {
		_, sd := MeanSD(column, nil)
		squaredSize += sd * sd * (f.mode[j]*f.mode[j] + f.factor.variance(j))
	}
	sum := 0.0
	for _, eta := range f.etaAt(f.mode) {
		sum += f.information(eta) * (squaredSize + eta*eta)
	}
	return epsilon * math.Sqrt(sum)
}
