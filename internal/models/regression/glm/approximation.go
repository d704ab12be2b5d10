package glm

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// An approximation is the normal approximation (R8) to the posterior of x = (β, log α).
type approximation struct {
	mode []float64
	// factor is R, for which RᵀR is the precision of β.
	factor triangle
	// auxRoots holds the square root of the precision of each log α. Those are taken as independent of all else.
	auxRoots []float64
}

// Dispersion is how much wider than the posterior the starting points are spread, so that R-hat can tell if chains have not mixed.
const Dispersion = 2.5

// Start draws a starting point from the approximation, widened by [Dispersion].
func (a *approximation) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = Dispersion * random.NormFloat64()
	}
	n := len(a.factor)
	a.factor.solve(x[:n])
	for k, root := range a.auxRoots {
		x[n+k] /= root
	}
	vec.Axpy(x, 1, a.mode)
}

// distanceTo returns the Mahalanobis distance of x from the mode, which is in posterior sds.
func (a *approximation) distanceTo(x []float64) float64 {
	difference := slices.Clone(x)
	vec.Axpy(difference, -1, a.mode)
	squares := 0.0
	for i, row := range a.factor {
		z := vec.Dot(row, difference[i:])
		squares += z * z
	}
	for k, root := range a.auxRoots {
		z := root * difference[len(a.factor)+k]
		squares += z * z
	}
	return math.Sqrt(squares)
}

// standardisedDifference returns, for each entry of x, the difference between two modes over the root of the sum of their variances.
func (a *approximation) standardisedDifference(other *approximation) []float64 {
	differences := floats.SubTo(make([]float64, len(a.mode)), a.mode, other.mode)
	for j := range a.factor {
		differences[j] /= math.Sqrt(a.factor.variance(j) + other.factor.variance(j))
	}
	for k, root := range a.auxRoots {
		differences[len(a.factor)+k] /= math.Hypot(1/root, 1/other.auxRoots[k])
	}
	return differences
}

// A localMode is what one search finds: the approximation at a mode, and the potential Φ there.
type localMode struct {
	approximation
	potential float64
}

// logMass returns Laplace's estimate of the log probability around the mode, up to a constant: −Φ − log det R − Σ log auxRoots.
func (m *localMode) logMass() float64 {
	mass := -m.potential
	for _, row := range m.factor {
		mass -= math.Log(math.Abs(row[0]))
	}
	for _, root := range m.auxRoots {
		mass -= math.Log(root)
	}
	return mass
}

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !vec.Finite(v) })
}
