// This file is the optimiser. See "The search for modes" in docs/methods.md.

package modes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// maxGradients bounds one optimisation. Most modes that have mass are found with half as many.
	maxGradients = 100
	// historySize is how many steps L-BFGS remembers, as in Pathfinder (Zhang, Carpenter, Gelman and Vehtari 2022).
	historySize = 6
	// An optimisation has converged once flatSteps in a row each predict a decrease in Φ below leastDecrease.
	flatSteps, leastDecrease = 2, 0.01
	// sufficientDecrease is Armijo's share of the predicted decrease that a step must deliver.
	sufficientDecrease = 1e-4
	// backtrack is the factor that shortens a step that delivers less.
	backtrack = 0.25
	// relativeRounding is the error allowed for in comparing values of Φ: a few units in the last place.
	relativeRounding = 1e-15
)

// A point is a position with the gradient and the value of Φ there.
type point struct {
	x, grad   []float64
	potential float64
}

func newPoint(dim int) *point { return &point{x: vec.Make[float64](dim), grad: vec.Make[float64](dim)} }

// An lbfgs is one short minimisation of Φ by L-BFGS. No library's is used, because this one must stop at an exact
// count of gradients, step back from points outside the support, and estimate the target's scales where it ends.
type lbfgs struct {
	objective Objective
	at, trial *point
	// s and y are the last changes in x and in ∇Φ, oldest first. Equation (W20) calls them z and w.
	s, y [][]float64
	// variance is α, the estimate of the diagonal of the inverse Hessian.
	variance  []float64
	gradients int
}

// minimise runs L-BFGS from start. It returns the mode, whether it converged to one, and the gradients spent.
func minimise(objective Objective, start []float64) (m Mode, converged bool, gradients int) {
	o := lbfgs{objective: objective, at: newPoint(len(start)), trial: newPoint(len(start))}
	copy(o.at.x, start)
	converged = o.run()
	if !converged {
		return Mode{}, false, o.gradients
	}
	m = Mode{X: o.at.x, Potential: o.at.potential, LogMass: -o.at.potential}
	for _, variance := range o.variance {
		m.Scale = append(m.Scale, math.Sqrt(variance))
		m.LogMass += math.Log(variance) / 2
	}
	return m, vec.Finite(m.LogMass), o.gradients
}

func (o *lbfgs) run() (converged bool) {
	if inSupport := o.evaluate(o.at); !inSupport {
		return false
	}
	// The first step is one unit long.
	o.variance = slices.Repeat([]float64{1 / math.Sqrt(vec.Dot(o.at.grad, o.at.grad))}, len(o.at.x))
	for flatInARow := 0; flatInARow < flatSteps; {
		direction := o.direction()
		decrease := -vec.Dot(direction, o.at.grad)
		flat := decrease < leastDecrease && len(o.s) > 0
		if moved := o.lineSearch(direction, decrease); !moved {
			return false
		}
		flatInARow++
		if !flat {
			flatInARow = 0
		}
	}
	return true
}

// evaluate fills in the potential and the gradient of p, and reports whether both are finite.
func (o *lbfgs) evaluate(p *point) (inSupport bool) {
	o.gradients++
	var err error
	p.potential, err = o.objective.Evaluate(p.grad, p.x)
	return err == nil && vec.Finite(p.potential) && vec.Finite(vec.Dot(p.grad, p.grad))
}

// direction returns −H⁻¹∇Φ by the two-loop recursion.
func (o *lbfgs) direction() []float64 {
	v := slices.Clone(o.at.grad)
	weights := make([]float64, len(o.s))
	for k, s := range slices.Backward(o.s) {
		weights[k] = vec.Dot(s, v) / vec.Dot(s, o.y[k])
		vec.Axpy(v, -weights[k], o.y[k])
	}
	vec.Mul(v, v, o.variance)
	for k, s := range o.s {
		vec.Axpy(v, weights[k]-vec.Dot(o.y[k], v)/vec.Dot(s, o.y[k]), s)
	}
	vec.Scale(v, -1)
	return v
}

// lineSearch backtracks along a direction until Φ falls by enough of the predicted decrease, and reports whether it did.
func (o *lbfgs) lineSearch(direction []float64, decrease float64) (moved bool) {
	rounding := relativeRounding * math.Abs(o.at.potential)
	for share := 1.0; o.gradients < maxGradients && vec.Finite(decrease) && !o.objective.Abandoned(); share *= backtrack {
		copy(o.trial.x, o.at.x)
		vec.Axpy(o.trial.x, share, direction)
		if o.evaluate(o.trial) && o.trial.potential <= o.at.potential-sufficientDecrease*share*decrease+rounding {
			s := floats.SubTo(make([]float64, len(direction)), o.trial.x, o.at.x)
			y := floats.SubTo(make([]float64, len(direction)), o.trial.grad, o.at.grad)
			o.update(s, y)
			o.at, o.trial = o.trial, o.at
			return true
		}
	}
	return false
}

// update adds a step to the history, and renews the diagonal by (W20), which is equation 4.9 of Gilbert and Lemaréchal (1989).
func (o *lbfgs) update(s, y []float64) {
	// Where Φ curves downwards a step shows no scale, so the variances are multiplied by growth to lengthen the next steps.
	const growth = 2
	curvature := vec.Dot(s, y)
	if curvature <= 0 {
		vec.Scale(o.variance, growth)
		o.s, o.y = nil, nil
		return
	}
	oldest := max(0, len(o.s)+1-historySize)
	o.s = append(o.s[oldest:], s)
	o.y = append(o.y[oldest:], y)

	var ySize, sSize float64
	for i, variance := range o.variance {
		ySize += y[i] * y[i] * variance
		sSize += s[i] * s[i] / variance
	}
	for i, variance := range o.variance {
		unexplored := max(0, 1-s[i]*s[i]/variance/sSize)
		o.variance[i] = curvature / (ySize*unexplored/variance + y[i]*y[i])
	}
}
