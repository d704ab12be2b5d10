package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// descentGradients bounds one descent. Most modes that have mass are found in half of it.
	descentGradients = 100
	// descentMemory is how many steps L-BFGS remembers, as in Pathfinder (Zhang, Carpenter, Gelman and Vehtari 2022).
	descentMemory = 6
	// A descent has arrived once calmSteps in a row each promise to lower Φ by less than leastPromise.
	calmSteps, leastPromise = 2, 0.01
	// sufficientDecrease is Armijo's share of the promised fall in Φ that a step must deliver.
	sufficientDecrease = 1e-4
	// backtrack shortens a step that does not.
	backtrack = 0.25
)

// A descent is a short minimisation of Φ by L-BFGS. It is written here because it must stop at an exact
// count of gradients, step back from points outside the support, and say how wide the target is where it ends.
type descent struct {
	*dynamics
	at, trial *point
	// moves and changes are the last steps in x and in ∇Φ, oldest first.
	moves, changes rows
	// variance is the diagonal of the inverse Hessian, as far as the steps have shown it.
	variance  []float64
	gradients int
}

// descend goes downhill from start. It returns the mode that it arrived at, if it did, and the gradients spent.
func (d *dynamics) descend(start []float64) (m mode, arrived bool, gradients int) {
	run := descent{dynamics: d}
	run.at, run.trial = d.sparePoints()
	copy(run.at.x, start)
	arrived = run.toMode()
	if !arrived {
		return mode{}, false, run.gradients
	}
	m = mode{x: slices.Clone(run.at.x), potential: run.at.potential, logMass: -run.at.potential}
	for _, variance := range run.variance {
		m.scale = append(m.scale, math.Sqrt(variance))
		m.logMass += math.Log(variance) / 2
	}
	return m, vec.Finite(m.logMass), run.gradients
}

func (r *descent) toMode() (arrived bool) {
	if !r.evaluates(r.at) {
		return false
	}
	// The first step is one unit long.
	r.variance = slices.Repeat([]float64{1 / math.Sqrt(vec.Dot(r.at.grad, r.at.grad))}, len(r.at.x))
	for calm := 0; calm < calmSteps; {
		direction := r.direction()
		promise := -vec.Dot(direction, r.at.grad)
		flat := promise < leastPromise && len(r.moves) > 0
		if !r.stepAlong(direction, promise) {
			return false
		}
		calm++
		if !flat {
			calm = 0
		}
	}
	return true
}

// evaluates measures p, and reports whether it is inside the support.
func (r *descent) evaluates(p *point) bool {
	r.gradients++
	return r.measure(p) == nil && vec.Finite(p.potential) && vec.Finite(vec.Dot(p.grad, p.grad))
}

// direction returns −H⁻¹∇Φ by the two-loop recursion.
func (r *descent) direction() []float64 {
	v := slices.Clone(r.at.grad)
	weights := make([]float64, len(r.moves))
	for k, move := range slices.Backward(r.moves) {
		weights[k] = vec.Dot(move, v) / vec.Dot(move, r.changes[k])
		vec.Axpy(v, -weights[k], r.changes[k])
	}
	vec.Mul(v, v, r.variance)
	for k, move := range r.moves {
		vec.Axpy(v, weights[k]-vec.Dot(r.changes[k], v)/vec.Dot(move, r.changes[k]), move)
	}
	multiply(v, -1)
	return v
}

// stepAlong takes the longest share of a step that lowers Φ enough, and reports whether it found one.
func (r *descent) stepAlong(direction []float64, promise float64) bool {
	rounding := potentialRounding * math.Abs(r.at.potential)
	for share := 1.0; r.gradients < descentGradients && vec.Finite(promise) && !r.abandoned.Load(); share *= backtrack {
		copy(r.trial.x, r.at.x)
		vec.Axpy(r.trial.x, share, direction)
		if r.evaluates(r.trial) && r.trial.potential <= r.at.potential-sufficientDecrease*share*promise+rounding {
			r.remember(difference(r.trial.x, r.at.x), difference(r.trial.grad, r.at.grad))
			r.at, r.trial = r.trial, r.at
			return true
		}
	}
	return false
}

// remember learns from a step, and renews the diagonal as Gilbert and Lemaréchal (1989, equation 4.9) do.
func (r *descent) remember(move, change []float64) {
	// Where Φ curves downwards a step shows no scale, and the next ones are made this much bolder in variance.
	const bolder = 2
	curvature := vec.Dot(move, change)
	if curvature <= 0 {
		multiply(r.variance, bolder)
		r.moves, r.changes = nil, nil
		return
	}
	oldest := max(0, len(r.moves)+1-descentMemory)
	r.moves = append(r.moves[oldest:], move)
	r.changes = append(r.changes[oldest:], change)

	var changeSize, moveSize float64
	for i, variance := range r.variance {
		changeSize += change[i] * change[i] * variance
		moveSize += move[i] * move[i] / variance
	}
	for i, variance := range r.variance {
		unexplored := max(0, 1-move[i]*move[i]/variance/moveSize)
		r.variance[i] = curvature / (changeSize*unexplored/variance + change[i]*change[i])
	}
}
