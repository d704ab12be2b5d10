// Package sampler implements Metropolis Adjusted Langevin Trajectories (MALT;
// Riou-Durand and Vogrinc) and the samplers it is compared with: GHMC,
// randomised HMC, HMC, MALA and NUTS. Any setting left open is tuned during warm-up.
//
// A [Sampler] makes one transition at a time and can be saved and restored
// exactly. Package chain adds starting points, thinning and blocks of draws.
//
// Each sampler is in the file of its name: malt.go is the paper's Algorithm 2.
// Warm-up is in internal/warmup, and docs/methods.md gives its equations.
package sampler

// A Target is a density proportional to exp(−Φ(x)) on all of ℝᵈ.
//
// An error or a non-finite result says that x is outside the support: the
// trajectory is rejected and counted as a divergence. Both methods must be
// functions of x alone, and must not keep or change it. A sampler calls its
// target from one goroutine at a time, so a target may own scratch space.
//
// Draws are exact so long as Potential is. An approximate Gradient costs only
// acceptance. A trajectory calls Potential once, at the point of its last Gradient,
// so a target that computes both at once can remember the last value.
type Target interface {
	// Dim returns d.
	Dim() int
	// Potential returns Φ(x), the negative log density up to a constant.
	Potential(x []float64) (float64, error)
	// Gradient sets grad to ∇Φ(x).
	Gradient(grad, x []float64) error
}
