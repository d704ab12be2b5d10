package initial

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

const (
	// reportSeed is fixed, so that what a model reports is a function of the coordinates alone.
	reportSeed = 0
	// Newton's method moves a logarithm by about 1 a step from above, so mostSteps reach a scale of 10⁻⁴⁰ from 1.
	mostSteps = 100
	// mostHalvings bring a step that overshoots by a factor of 10¹⁵ back into range.
	mostHalvings = 50
	// tolerance is the distance, in the sampler's coordinates, within which a value counts as reached.
	tolerance = 1e-7
	// differenceStep is near the square root of the precision of a float64, as suits a forward difference.
	differenceStep = 1e-7
	// mostEntries bounds the Jacobian to 80 MB.
	mostEntries = 10_000_000
)

// Solve moves the first n coordinates of x to a nearby point at which a model reports the given values v.
// It is Gauss–Newton with step halving. With f(x) the reported values and J their Jacobian, each step d is the shortest with
//
//	J d = v − f(x).
//
// Each equation is divided by the length of its row of J, so that the values' own scales do not matter.
func Solve(model chain.Reporter, x []float64, n int, given []Value) error {
	s := solver{model: model, given: given, values: make([]float64, len(model.Names()))}
	residuals := s.residuals(x)
	if floats.Norm(residuals, 1) == 0 {
		return nil
	}
	if n*len(given) > mostEntries {
		return fmt.Errorf("%d values are too many to solve for in %d coordinates: give fewer", len(given), n)
	}
	distances := make([]float64, len(given))
	for range mostSteps {
		jacobian, lengths := s.scaledJacobian(x, n)
		floats.DivTo(distances, residuals, lengths)
		if floats.Norm(distances, 1) <= tolerance*float64(len(given)) {
			return nil
		}
		step := ShortestSolution(denseMap{jacobian}, distances, n)
		if !s.advance(x, step, lengths, floats.Norm(distances, 2)) {
			break
		}
		residuals = s.residuals(x)
	}
	for i, distance := range distances {
		distances[i] = math.Abs(distance)
	}
	worst := given[floats.MaxIdx(distances)]
	return fmt.Errorf("no point was found where %s is %g, which may be out of its bounds", model.Names()[worst.Index], worst.Value)
}

type solver struct {
	model chain.Reporter
	given []Value
	// values has room for all that the model reports.
	values []float64
}

// reported returns f(x).
func (s solver) reported(x []float64) []float64 {
	s.model.Report(s.values, x, reportSeed)
	reported := make([]float64, len(s.given))
	for i, v := range s.given {
		reported[i] = s.values[v.Index]
	}
	return reported
}

// residuals returns v − f(x).
func (s solver) residuals(x []float64) []float64 {
	residuals := s.reported(x)
	for i, v := range s.given {
		residuals[i] = v.Value - residuals[i]
	}
	return residuals
}

// scaledJacobian returns J by the first n coordinates, with rows of length 1, and the lengths that they had.
// A row of zeros is left as it is, with a length of 1.
func (s solver) scaledJacobian(x []float64, n int) (jacobian *mat.Dense, lengths []float64) {
	atX := s.reported(x)
	jacobian = mat.NewDense(len(s.given), n, nil)
	for j, coordinate := range x[:n] {
		h := differenceStep * max(1, math.Abs(coordinate))
		x[j] = coordinate + h
		for i, moved := range s.reported(x) {
			jacobian.Set(i, j, (moved-atX[i])/h)
		}
		x[j] = coordinate
	}
	for i := range s.given {
		length := floats.Norm(jacobian.RawRowView(i), 2)
		if length == 0 {
			length = 1
		}
		floats.Scale(1/length, jacobian.RawRowView(i))
		lengths = append(lengths, length)
	}
	return jacobian, lengths
}

// advance moves x by the step, halved until the scaled residuals are shorter than before. It reports whether they became so.
func (s solver) advance(x, step, lengths []float64, before float64) bool {
	trial := slices.Clone(x)
	for range mostHalvings {
		floats.AddTo(trial[:len(step)], x[:len(step)], step)
		residuals := s.residuals(trial)
		floats.Div(residuals, lengths)
		if floats.Norm(residuals, 2) < before {
			copy(x, trial)
			return true
		}
		floats.Scale(0.5, step)
	}
	return false
}

// A LinearMap is a matrix A that is known by its products.
type LinearMap interface {
	// Times sets dst to A·d, and TransposedTimes sets it to Aᵀ·r.
	Times(dst, d []float64)
	TransposedTimes(dst, r []float64)
}

type denseMap struct{ a *mat.Dense }

func (m denseMap) Times(dst, d []float64) { vector(dst).MulVec(m.a, vector(d)) }

func (m denseMap) TransposedTimes(dst, r []float64) { vector(dst).MulVec(m.a.T(), vector(r)) }

func vector(values []float64) *mat.VecDense { return mat.NewVecDense(len(values), values) }

// ShortestSolution returns the shortest d, of length n, that minimises ‖A·d − b‖. It uses conjugate gradients on the normal
// equations (CGLS; Hestenes and Stiefel 1952), which keep d in the span of Aᵀ.
func ShortestSolution(a LinearMap, b []float64, n int) []float64 {
	// The squared gradient may fall by reduction before rounding takes over. mostIterations bound the work on a bad condition.
	const reduction, mostIterations = 1e-24, 2000
	d, gradient := make([]float64, n), make([]float64, n)
	residual, image := slices.Clone(b), make([]float64, len(b))
	a.TransposedTimes(gradient, residual)
	direction := slices.Clone(gradient)
	squared := floats.Dot(gradient, gradient)
	enough := reduction * squared
	for i := 0; i < mostIterations && squared > enough; i++ {
		a.Times(image, direction)
		length := squared / floats.Dot(image, image)
		floats.AddScaled(d, length, direction)
		floats.AddScaled(residual, -length, image)
		a.TransposedTimes(gradient, residual)
		before := squared
		squared = floats.Dot(gradient, gradient)
		floats.AddScaledTo(direction, gradient, squared/before, direction)
	}
	return d
}
