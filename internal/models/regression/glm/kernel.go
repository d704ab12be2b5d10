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

// standardised holds the model matrix centred and scaled, which float32 needs.
// The sampler never sees it: coefficients are converted on every call.
type standardised struct {
	*Problem
	design   *vec.Design
	mean, sd []float64
	// slot is each coefficient's column of design. Constant columns share onesSlot.
	slot      []int
	slots     int
	hasOffset bool
}

func standardise(p *Problem, data packedColumns) *standardised {
	n := len(p.names)
	s := &standardised{
		Problem:   p,
		mean:      make([]float64, n),
		sd:        make([]float64, n),
		slot:      make([]int, n),
		slots:     onesSlot + 1,
		hasOffset: data.hasOffset,
	}
	if s.hasOffset {
		s.slots = offsetSlot + 1
	}
	values := make([]float64, p.rows)
	for j := range n {
		data.predictor(values, j, 0)
		s.mean[j], s.sd[j] = meanSD(values, nil)
		if s.sd[j] > 0 {
			s.slot[j] = s.slots
			s.slots++
		}
	}

	data.response(values)
	s.design = vec.NewDesign(kernelLinks[p.family.FastPath], values, s.slots)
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

// targets returns the way to make targets of s, with the cheapest gradient that is accurate enough.
func (s *standardised) targets(data packedColumns) func() sampler.Target {
	if s.rows*s.slots >= standInValues {
		in := s.newStandIn(data)
		if in == nil {
			in = s.newCoarseStandIn()
		}
		if in != nil {
			return func() sampler.Target { return in.newTarget(s) }
		}
	}
	if s.float32Suffices {
		s.design.UseFloat32()
	}
	return func() sampler.Target { return s.newKernelTarget() }
}

// A kernelTarget is the fast path for a family that has vector kernels.
type kernelTarget struct {
	*standardised
	likelihood *vec.Likelihood
	// coef and grad are by slot.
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

// information returns the weight of a row in the likelihood, for a family with no parameters of its own.
func (p *Problem) information(eta float64) float64 {
	const anyResponse = 0
	_, information := p.family.Gradient(anyResponse, eta, nil, nil)
	return information
}

// float32Tolerance is the rounding error of a gradient that costs no measurable acceptance.
const float32Tolerance = 0.003

// roundingError estimates the error of a float32 gradient, in units in which the
// force is about 1. It is float32's epsilon times the size of each standardised
// column's part in the linear predictor, weighted as the likelihood weighs rows.
func (p *Problem) roundingError() float64 {
	const epsilon = 1.0 / (1 << 24)
	eta := make([]float64, p.rows)
	copy(eta, p.offset)
	squaredSize := 1.0
	if p.offset != nil {
		squaredSize += vec.Dot(eta, eta) / float64(p.rows)
	}
	for j, column := range p.columns {
		vec.Axpy(eta, p.mode[j], column)
		_, sd := meanSD(column, nil)
		squaredSize += sd * sd * (p.mode[j]*p.mode[j] + p.factor.variance(j))
	}
	sum := 0.0
	for _, e := range eta {
		sum += p.information(e) * (squaredSize + e*e)
	}
	return epsilon * math.Sqrt(sum)
}
