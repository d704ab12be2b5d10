package glm

import (
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// dispersion is how much wider than the posterior the starting points are spread.
const dispersion = 2.5

// Start draws a starting point.
func (p *Problem) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = dispersion * random.NormFloat64()
	}
	n := len(p.names)
	if p.factor.solve(x[:n]); p.family == Linear {
		x[n] /= math.Sqrt(2 * float64(p.rows))
	}
	vec.Axpy(x, 1, p.mode)
}

// Dim returns the number of parameters.
func (p *Problem) Dim() int { return len(p.mode) }

// standardised holds the model matrix centred and scaled, which float32 needs.
// The sampler never sees it: coefficients are converted on every call.
type standardised struct {
	*Problem
	design    *vec.Design
	mean, sd  []float64
	slot      []int // each coefficient's column of design, or 0 if it is constant
	slots     int
	hasOffset bool // in column 1
}

var links = map[Family]vec.Link{Logistic: vec.Logit, Poisson: vec.Log}

func standardise(p *Problem, data columns) *standardised {
	n, values := len(p.names), make([]float64, p.rows)
	s := &standardised{Problem: p, mean: make([]float64, n), sd: make([]float64, n), slot: make([]int, n), slots: 1, hasOffset: data.hasOffset}
	if s.hasOffset {
		s.slots++
	}
	for j := range n {
		data.predictor(values, j, 0)
		if s.mean[j], s.sd[j] = meanSD(values); s.sd[j] > 0 {
			s.slot[j] = s.slots
			s.slots++
		}
	}
	data.response(values)
	s.design = vec.NewDesign(links[p.family], values, s.slots)
	if s.hasOffset {
		data.offset(values, 0)
		s.design.SetColumn(1, values)
	}
	for j, slot := range s.slot {
		if slot > 0 {
			data.predictor(values, j, 0)
			for row, v := range values {
				values[row] = (v - s.mean[j]) / s.sd[j]
			}
			s.design.SetColumn(slot, values)
		}
	}
	return s
}

// targets returns the way to make targets of s, with the cheapest gradient that is accurate enough.
func (s *standardised) targets(data columns) func() sampler.Target {
	if s.rows*s.slots >= standInValues {
		if in := s.newStandIn(data); in != nil {
			return func() sampler.Target { return in.newTarget(s) }
		}
	}
	if s.single {
		s.design.UseFloat32()
	}
	return func() sampler.Target { return s.newGeneralised() }
}

// generalised is the target of a logistic or Poisson regression.
type generalised struct {
	*standardised
	likelihood *vec.Likelihood
	coef, grad []float64
}

func (s *standardised) newGeneralised() *generalised {
	return &generalised{s, s.design.Likelihood(), make([]float64, s.slots), make([]float64, s.slots)}
}

func (g *generalised) convert(beta []float64) []float64 {
	for j, slot := range g.slot {
		g.coef[slot] = g.sd[j] * beta[j]
	}
	if g.coef[0] = vec.Dot(g.mean, beta); g.hasOffset {
		g.coef[1] = 1
	}
	return g.coef
}

func (g *generalised) Potential(beta []float64) (float64, error) {
	return g.likelihood.Potential(g.convert(beta)) + g.prior.potential(beta), nil
}

func (g *generalised) likelihoodGradient(grad, beta []float64) {
	g.likelihood.Gradient(g.grad, g.convert(beta))
	for j, slot := range g.slot {
		grad[j] = g.sd[j]*g.grad[slot] + g.mean[j]*g.grad[0]
	}
}

func (g *generalised) Gradient(grad, beta []float64) error {
	g.likelihoodGradient(grad, beta)
	g.prior.addGradient(grad, beta)
	return nil
}

func (g *generalised) Report(values, beta []float64, _ uint64) { copy(values, beta) }

// linear is the target of a linear regression, over β and log σ.
type linear struct {
	*Problem
	residual []float64
}

func (p *Problem) newLinear() *linear { return &linear{p, make([]float64, len(p.reduced))} }

// squares returns |Xβ − y|², which equals |R(β, −1)|².
func (l *linear) squares(x []float64) float64 {
	n := len(l.names)
	for i, row := range l.reduced {
		l.residual[i] = vec.Dot(x[i:n], row) - row[n-i]
	}
	return vec.Dot(l.residual, l.residual)
}

func (l *linear) Potential(x []float64) (float64, error) {
	// One log σ of the likelihood's is cancelled by the Jacobian.
	logSigma := x[len(l.names)]
	sigma := math.Exp(logSigma)
	return float64(l.rows-1)*logSigma + l.squares(x)/(2*sigma*sigma) + l.prior.sigmaRate*sigma + l.prior.potential(x), nil
}

func (l *linear) Gradient(grad, x []float64) error {
	l.gradient(grad, x)
	return nil
}

func (l *linear) gradient(grad, x []float64) {
	n := len(l.names)
	sigma := math.Exp(x[n])
	clear(grad)
	grad[n] = float64(l.rows-1) - l.squares(x)/(sigma*sigma) + l.prior.sigmaRate*sigma
	for i, row := range l.reduced[:n] {
		vec.Axpy(grad[i:n], l.residual[i]/(sigma*sigma), row)
	}
	l.prior.addGradient(grad, x)
}

func (l *linear) Report(values, x []float64, _ uint64) {
	copy(values, x)
	values[len(l.names)] = math.Exp(x[len(l.names)])
}
