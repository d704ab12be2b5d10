package multilevel

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
)

// A Posterior is what a worker needs of a multilevel model.
type Posterior struct {
	header
	population *glm.Posterior
}

// A header is all of a [Posterior] that package glm does not hold. The targets at a worker share one.
type header struct {
	groupings
	reparameterisation reparameterisation
	// linear is nil unless cross-products have replaced the rows of the linear family.
	linear *linearLikelihood
}

// posterior returns the model under the reparameterisation at a reference point. The model must not be used afterwards.
func (m *model) posterior(reference *referencePoint, f *family.Family) *Posterior {
	p := &Posterior{header: header{groupings: m.groupings, reparameterisation: reference.reparameterisation}}
	if f.FastPath == family.LeastSquares {
		p.linear = m.newLinearLikelihood(reference)
	}
	population := m.population
	if p.linear != nil {
		population = population.WithoutRows()
		p.dropRows()
	}
	p.population = population.Posterior()
	return p
}

// Dim returns the number of parameters.
func (h *header) Dim() int { return h.reparameterisation.numGlobal() + h.NumEffects() }

// HasFunnel reports whether some grouping has so few levels that its covariance can stray far from the reference point.
func (p *Posterior) HasFunnel() bool {
	return slices.ContainsFunc(p.groups, func(g *group) bool { return g.Levels < fewLevels*len(g.columns) })
}

// Names returns the names of the parameters. The group-level effects come last.
func (p *Posterior) Names() []string { return p.names(&p.population.Parameters) }

// xiOf returns the entries for the ξ of group k, of a vector that is laid out like the global parameters.
func (h *header) xiOf(k int, global []float64) []float64 {
	first := len(h.reparameterisation.reference)
	for _, g := range h.groups[:k] {
		first += g.covariance.Dim()
	}
	return global[first:][:h.groups[k].covariance.Dim()]
}
