// Package modes searches for the separate modes of a target, by short optimisations from many starts.
//
// See "The search for modes" in docs/methods.md.
package modes

import (
	"cmp"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// An Objective is the function Φ that a search minimises.
type Objective interface {
	// Evaluate sets grad to ∇Φ(x) and returns Φ(x).
	Evaluate(grad, x []float64) (potential float64, err error)
	// Abandoned reports whether the search should stop.
	Abandoned() bool
}

// A Mode is a point at which an optimisation converged.
type Mode struct {
	// X is the position, and Scale estimates the standard deviation of each coordinate around it.
	X, Scale  []float64
	Potential float64
	// LogMass is Laplace's approximation (W19) with a diagonal Hessian, up to a constant. It is rough.
	LogMass float64
}

const (
	// leastBarrier is the rise in Φ between two points that makes them separate modes. Chains cross a lower barrier freely.
	leastBarrier = 3
	// logMassErrorPerDim allows for a diagonal Hessian from few steps. Estimates of one mode have differed by 0.8 d.
	logMassErrorPerDim = 1.5
)

// barrierShares are where the line between two points is probed. They are uneven, so as not to fall on modes in between.
var barrierShares = [...]float64{0.47, 0.21, 0.81}

// Search minimises Φ from each start. It returns the separate modes that it found, and the gradients spent.
func Search(objective Objective, starts [][]float64) (modes []Mode, gradients int) {
	for _, start := range starts {
		found, converged, spent := minimise(objective, start)
		gradients += spent
		if !converged {
			continue
		}
		known := slices.IndexFunc(modes, func(m Mode) bool {
			separate, spent := barrierBetween(objective, m, found)
			gradients += spent
			return !separate
		})
		if known < 0 {
			modes = append(modes, found)
		} else if found.Potential < modes[known].Potential {
			modes[known] = found
		}
	}
	return modes, gradients
}

// barrierBetween reports whether Φ rises well above both modes on the line between them, and how many points it evaluated.
func barrierBetween(objective Objective, a, b Mode) (separate bool, probes int) {
	if a.Coincides(b) {
		return false, 0
	}
	probe := newPoint(len(a.X))
	for _, share := range barrierShares {
		copy(probe.x, a.X)
		vec.Axpby(probe.x, share, b.X, 1-share)
		probes++
		potential, err := objective.Evaluate(probe.grad, probe.x)
		low := potential < max(a.Potential, b.Potential)+leastBarrier // and so not NaN
		if err != nil || !low {
			return true, probes
		}
	}
	return false, probes
}

// Coincides reports whether two modes are plainly the same: within a standard deviation of each other on every axis.
func (m Mode) Coincides(other Mode) bool {
	for i, x := range m.X {
		if math.Abs(x-other.X[i]) > max(m.Scale[i], other.Scale[i]) {
			return false
		}
	}
	return true
}

// PossiblyAbove returns, heaviest first, the modes whose log mass may be logMass or more, given the error of its estimate.
func PossiblyAbove(modes []Mode, logMass float64) []Mode {
	kept := slices.DeleteFunc(slices.Clone(modes), func(m Mode) bool {
		return m.LogMass < logMass-logMassErrorPerDim*float64(len(m.X))
	})
	slices.SortStableFunc(kept, func(a, b Mode) int { return cmp.Compare(b.LogMass, a.LogMass) })
	return kept
}
