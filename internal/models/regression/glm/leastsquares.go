package glm

import (
	"errors"
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// leastSquares is the fast path for normal errors: a target over β and log σ that costs the same whatever the number of rows.
type leastSquares struct {
	*Problem
	residual []float64
}

func (p *Problem) newLeastSquares() *leastSquares {
	return &leastSquares{Problem: p, residual: make([]float64, len(p.reduced))}
}

// squares returns |Xβ − y|², which equals |R(β, −1)|², and leaves R(β, −1) in l.residual.
func (l *leastSquares) squares(x []float64) float64 {
	n := len(l.names)
	for i, row := range l.reduced {
		l.residual[i] = vec.Dot(x[i:n], row) - row[n-i]
	}
	return vec.Dot(l.residual, l.residual)
}

func (l *leastSquares) Potential(x []float64) (float64, error) {
	logSigma := x[len(l.names)]
	sigma := math.Exp(logSigma)
	// One log σ of the likelihood's is cancelled by the Jacobian.
	return (l.total-1)*logSigma + l.squares(x)/(2*sigma*sigma) + l.prior.own[0].Potential(sigma) + l.prior.potential(x), nil
}

func (l *leastSquares) Gradient(grad, x []float64) error {
	l.gradient(grad, x)
	return nil
}

func (l *leastSquares) gradient(grad, x []float64) {
	n := len(l.names)
	sigma := math.Exp(x[n])
	clear(grad)
	grad[n] = l.total - 1 - l.squares(x)/(sigma*sigma) + l.prior.own[0].Slope(sigma)*sigma
	for i, row := range l.reduced[:n] {
		vec.Axpy(grad[i:n], l.residual[i]/(sigma*sigma), row)
	}
	l.prior.addGradient(grad, x)
}

// logSigmaFactor is the square root of the Fisher information about log σ.
func logSigmaFactor(rows float64) []float64 { return []float64{math.Sqrt(2 * rows)} }

// useLeastSquares replaces the rows by r, the triangular factor of [X y].
func (p *Problem) useLeastSquares(r triangle) error {
	p.reduced = r
	p.columns, p.response, p.offset, p.weights = nil, nil, nil, nil
	_, responseNorm := r.column(len(p.names))
	return p.checkResiduals(responseNorm)
}

// fitLeastSquares finds a mode of β and log σ, from a start or, if that is nil, from β = 0.
func (p *Problem) fitLeastSquares(start []float64) error {
	const (
		// alternations is enough: under a flat prior the first is exact, and under others the mode only serves to start chains.
		alternations = 8
		// tinySigma keeps the logarithm finite for a response that is all zeros.
		tinySigma = 1e-300
	)
	r, n := p.reduced, len(p.names)
	_, responseNorm := r.column(n)
	target := p.newLeastSquares()
	x := make([]float64, n+1)
	step := make([]float64, n+1)
	x[n] = math.Log(responseNorm/math.Sqrt(p.total) + tinySigma)
	copy(x, start)
	p.ownFactor = logSigmaFactor(p.total)
	for turn := range alternations {
		// A Newton step for β, given σ.
		p.factor = newTriangle(n)
		for i, row := range p.factor {
			vec.Axpy(row, math.Exp(-x[n]), r[i])
		}
		p.prior.addCurvature(p.factor, x)
		target.gradient(step, x)
		p.factor.solveTransposed(step[:n])
		p.factor.solve(step[:n])
		vec.Axpy(x[:n], -1, step)
		// σ, given β: from the data alone, until it is near enough for a law that the user gave to take part.
		followsItsLaw := p.prior.ownGiven[0] && (start != nil || turn >= alternations/2)
		switch {
		case followsItsLaw:
			squares := target.squares(x)
			slope := func(sigma float64) float64 { return p.prior.ownSlope(0, sigma, (p.total-squares/(sigma*sigma))/sigma) }
			x[n] = math.Log(p.fitOwnParameter(0, math.Exp(x[n]), slope))
		case p.spareRows() > 1:
			x[n] = math.Log(target.squares(x)/p.spareRows()) / 2
		}
	}
	if !allFinite(x) {
		return errExtreme
	}
	p.mode = x
	p.modePotential, _ = target.Potential(x)
	return nil
}

// spareRows are the residuals' degrees of freedom.
func (p *Problem) spareRows() float64 { return p.total - float64(len(p.names)) }

// checkResiduals refuses data that leave σ without a posterior.
func (p *Problem) checkResiduals(responseNorm float64) error {
	// exactFit is the relative size of residuals that rounding alone can leave.
	const exactFit = 1e-13
	n := len(p.names)
	residualNorm := math.Abs(p.reduced[n][0])
	switch {
	case !vec.Finite(responseNorm):
		return errExtreme
	case p.spareRows() > 0 && residualNorm <= exactFit*responseNorm:
		return errors.New("the predictors fit the response exactly, so the posterior of sigma is improper: is the response among them?")
	}
	return nil
}
