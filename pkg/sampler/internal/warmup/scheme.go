// Package warmup is the interface between a sampler and the schemes that adapt it, and holds the parts that schemes
// have in common. Each scheme is a package below this one:
//
//   - crosschain pools the adaptation of several chains. Every new run that tunes a setting uses it.
//   - fixed only brings a chain in from its start, when every setting is given.
//   - firstrelease adapts one chain alone. It is kept for old runs and for the Go API.
//
// No scheme knows a kernel, and no kernel knows a scheme. See "Schemes" in docs/methods.md.
package warmup

import "github.com/maltgrid/maltgrid/internal/support/codec"

// A Scheme adapts the [State] of one chain. What it does must depend only on what it is shown
// and on what it saves, so that a chain that is restored from a checkpoint goes on unchanged.
//
// The sampler drops the scheme once the iterations of warm-up are over and no meeting is left.
type Scheme interface {
	// BeforeIteration may evaluate the target, move the chain and change the state. It returns the gradients that it spent.
	BeforeIteration() (gradients int)
	// AfterIteration is shown an iteration of warm-up, which [State.Done] already counts, and sets the state for the next.
	AfterIteration(Iteration)
	// NextMeeting returns the iteration after which the chain waits for other chains, or 0 if it never will.
	NextMeeting() int
	// Record returns the part of the scheme's memory that has a fixed place in a checkpoint.
	Record() Record
	// Section returns the name under which a checkpoint holds the rest of the scheme's memory, and a
	// function that writes or reads it. Only the two schemes of the first release have no name.
	Section() (name string, code func(*codec.Coder))
}

// A Chain is what a scheme may use of the sampler that it adapts.
type Chain interface {
	// Current returns the chain's position. A scheme moves the chain by overwriting X.
	Current() Point
	// Refresh must be called before the next iteration if the chain was moved, or its metric copied from another.
	Refresh()
	// Evaluate sets grad to ∇Φ(x) and returns Φ(x). It does not move the chain.
	Evaluate(grad, x []float64) (potential float64, err error)
	// Abandoned reports whether the chain's results are no longer wanted, so that long work should stop.
	Abandoned() bool
}

// A Point is a position with the gradient and the value of Φ there. Its slices are valid until the next iteration.
type Point struct {
	X, Grad   []float64
	Potential float64
}

// An Iteration is what a scheme is shown of one transition.
type Iteration struct {
	// Point is where the chain is after the transition.
	Point
	// EnergyError is Δ, and Acceptance is min(1, exp(−Δ)).
	EnergyError, Acceptance float64
	// RefinedShare is the share of the steps that were split or reversed.
	RefinedShare float64
	// Gradients is 0 for a trajectory of no steps, which says nothing about the step size or the target.
	Gradients int
	Accepted  bool
}
