package glm

import (
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// rowByRow is the target of a family that has no fast path. It asks the family about each row.
type rowByRow struct {
	*Problem
	// Scratch space.
	eta, own, ownGrad []float64
}

// rowByRowTargets reads the data into p, and returns the way to make targets that share them.
func (p *Problem) rowByRowTargets(data packedColumns) func() sampler.Target {
	p.response = make([]float64, p.rows)
	data.response(p.response)
	p.offset = make([]float64, p.rows)
	if data.hasOffset {
		data.offset(p.offset, 0)
	}
	p.columns = make([][]float64, len(p.names))
	for j := range p.columns {
		p.columns[j] = vec.Make[float64](p.rows)
		data.predictor(p.columns[j], j, 0)
	}
	return func() sampler.Target {
		own := len(p.family.Parameters)
		return &rowByRow{Problem: p, eta: vec.Make[float64](p.rows), own: make([]float64, own), ownGrad: make([]float64, own)}
	}
}

// moveTo sets eta and own from x.
func (r *rowByRow) moveTo(x []float64) {
	copy(r.eta, r.offset)
	for j, column := range r.columns {
		vec.Axpy(r.eta, x[j], column)
	}
	exponentiate(r.own, x[len(r.names):])
}

func (r *rowByRow) Potential(x []float64) (float64, error) {
	r.moveTo(x)
	sum := r.prior.potential(x) + r.prior.ownPotential(x[len(r.names):])
	for row, y := range r.response {
		sum += r.family.Potential(y, r.eta[row], r.own)
	}
	return sum, nil
}

func (r *rowByRow) Gradient(grad, x []float64) error {
	r.moveTo(x)
	clear(r.ownGrad)
	slopes := r.eta // each row's slope takes the place of its η
	for row, y := range r.response {
		slopes[row], _ = r.family.Gradient(y, r.eta[row], r.own, r.ownGrad)
	}
	for j, column := range r.columns {
		grad[j] = vec.Dot(column, slopes)
	}
	r.prior.addGradient(grad, x)
	for k, own := range r.own {
		grad[len(r.names)+k] = r.prior.ownSlope(k, own, r.ownGrad[k])
	}
	return nil
}
