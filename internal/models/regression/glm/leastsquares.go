package glm

import (
	"errors"
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// leastSquares is the fast path of the linear family: the potential over x = (β, log σ), at a cost that does not depend
// on the number of rows. It is not safe for concurrent use.
type leastSquares struct {
	// r is the R_xy of (R5), and total is the sum of the weights.
	r     triangle
	total float64
	prior *priorDensity
	// residual is scratch space.
	residual []float64
}

func newLeastSquares(r triangle, total float64, prior *priorDensity) leastSquares {
	return leastSquares{r: r, total: total, prior: prior, residual: make([]float64, len(r))}
}

// sumOfSquares returns the weighted sum of squared residuals by (R5), and leaves R_xy·(β, −1) in l.residual.
func (l *leastSquares) sumOfSquares(x []float64) float64 {
	n := len(l.r) - 1
	for i, row := range l.r {
		l.residual[i] = vec.Dot(x[i:n], row) - row[n-i]
	}
	return vec.Dot(l.residual, l.residual)
}

// potential returns Φ = (total − 1)·log σ + sumOfSquares/2σ² − log π(σ) − log π(β). The −1 is the Jacobian of log σ.
func (l *leastSquares) potential(x []float64) float64 {
	logSigma := x[len(l.r)-1]
	sigma := math.Exp(logSigma)
	return (l.total-1)*logSigma + l.sumOfSquares(x)/(2*sigma*sigma) + l.prior.aux[0].Potential(sigma) + l.prior.potential(x)
}

func (l *leastSquares) gradient(grad, x []float64) {
	n := len(l.r) - 1
	sigma := math.Exp(x[n])
	clear(grad)
	grad[n] = l.total - 1 - l.sumOfSquares(x)/(sigma*sigma) + l.prior.aux[0].Slope(sigma)*sigma
	for i, row := range l.r[:n] {
		vec.Axpy(grad[i:n], l.residual[i]/(sigma*sigma), row)
	}
	l.prior.addGradient(grad, x)
}

// A leastSquaresTarget is the target of the linear family, for one goroutine.
type leastSquaresTarget struct {
	*header
	squares leastSquares
}

func (h *header) newLeastSquaresTarget() sampler.Target {
	return &leastSquaresTarget{header: h, squares: newLeastSquares(h.qr, h.total, &h.prior)}
}

func (t *leastSquaresTarget) Potential(x []float64) (float64, error) {
	return t.squares.potential(x), nil
}

func (t *leastSquaresTarget) Gradient(grad, x []float64) error {
	t.squares.gradient(grad, x)
	return nil
}

// logSigmaRoots returns the auxRoots of the linear family: the square root of the Fisher information 2n about log σ.
func logSigmaRoots(observations float64) []float64 { return []float64{math.Sqrt(2 * observations)} }

// findModeByLeastSquares finds a mode of β and log σ, from the given x or, if start is nil, from β = 0.
func (m *model) findModeByLeastSquares(start []float64) (localMode, error) {
	const (
		// alternations is enough: under a flat prior the first is exact, and under others the mode only serves to start chains.
		alternations = 8
		// tinySigma keeps the logarithm finite for a response that is all zeros.
		tinySigma = 1e-300
	)
	n := len(m.names)
	_, responseNorm := m.qr.column(n)
	squares := newLeastSquares(m.qr, m.total, &m.prior.priorDensity)
	x, step := make([]float64, n+1), make([]float64, n+1)
	x[n] = math.Log(responseNorm/math.Sqrt(m.total) + tinySigma)
	copy(x, start)
	found := localMode{approximation: approximation{mode: x, auxRoots: logSigmaRoots(m.total)}}
	for turn := range alternations {
		// β takes a Newton step, given σ.
		found.factor = newTriangle(n)
		for i, row := range found.factor {
			vec.Axpy(row, math.Exp(-x[n]), m.qr[i])
		}
		m.prior.addCurvature(found.factor, x)
		squares.gradient(step, x)
		found.factor.solveTransposed(step[:n])
		found.factor.solve(step[:n])
		vec.Axpy(x[:n], -1, step)

		// σ is estimated from the data alone, until β is near enough to its mode for a prior that the user gave to take part.
		usesItsPrior := m.prior.auxGiven[0] && (start != nil || turn >= alternations/2)
		switch {
		case usesItsPrior:
			sum := squares.sumOfSquares(x)
			slope := func(sigma float64) float64 { return m.prior.auxSlope(0, sigma, (m.total-sum/(sigma*sigma))/sigma) }
			sigma, root := findAuxiliaryMode(math.Exp(x[n]), probeFor(m.prior.aux[0]), slope)
			x[n], found.auxRoots[0] = math.Log(sigma), root
		case m.residualDF() > 1:
			x[n] = math.Log(squares.sumOfSquares(x)/m.residualDF()) / 2
		}
	}
	if !allFinite(x) {
		return localMode{}, errExtreme
	}
	found.potential = squares.potential(x)
	return found, nil
}

// residualNorm returns the root of the least sum of squared residuals. It is only for the fast path of least squares.
func (l *likelihood) residualNorm() float64 { return math.Abs(l.qr[len(l.names)][0]) }

// checkResiduals refuses data that leave σ without a posterior, on the fast path of least squares.
func (m *model) checkResiduals() error {
	// exactFit is the relative size of residuals that rounding alone can leave.
	const exactFit = 1e-13
	if m.fastPath() != family.LeastSquares {
		return nil
	}
	switch _, responseNorm := m.qr.column(len(m.names)); {
	case !vec.Finite(responseNorm):
		return errExtreme
	case m.residualDF() > 0 && m.residualNorm() <= exactFit*responseNorm:
		return errors.New("the predictors fit the response exactly, so the posterior of sigma is improper: is the response among them?")
	}
	return nil
}
