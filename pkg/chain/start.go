// This file chooses where a chain starts. See "Starting points" in docs/methods.md.

package chain

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// startAttempts is how many points are tried before a chain fails, as in Stan.
	startAttempts = 100
	// referenceStarts are drawn first, only to learn what a usual potential is.
	referenceStarts = 10
	// outlierFactor passes over a start whose potential is that many times the least of the reference starts'. Recursions
	// that blow up give such points, and chains that begin there get caught on ridges of no mass. Any lower start is
	// kept: favouring good starts would hide modes from R-hat.
	outlierFactor = 1e5
)

// startRadii share the attempts evenly, in order. The first radius is Stan's. The support may
// also be a small region near the origin, or lie further out.
var startRadii = [...]float64{2, 2, 0.5, 0.05, 10}

// start returns a sampler that has yet to make its first iteration.
func start(target sampler.Target, spec Spec) (*sampler.Sampler, error) {
	s, err := startAtRandom(target, spec)
	if err != nil || spec.FirstMeeting() == 0 {
		return s, err
	}
	sharing := sampler.Sharing{Chains: spec.Shared.Chains, Group: spec.group(), Auto: spec.Shared.Auto}
	if !spec.Shared.SkipSearch {
		sharing.Searches = drawSearches(target, spec)
	}
	return s, s.Share(sharing)
}

// drawSearches returns the points from which one chain looks for modes.
func drawSearches(target sampler.Target, spec Spec) [][]float64 {
	// The chains make pooledSearches in all, which miss a mode that attracts a fifth of the starts once in a
	// thousand runs. Each chain makes fewestSearches or more, since only two modes that
	// one chain has found can be tested for a barrier between them.
	const pooledSearches, fewestSearches = 32, 2
	random := rand.New(rand.NewChaCha8(spec.stream("search", spec.Index)))
	searches := make([][]float64, max(fewestSearches, pooledSearches/max(spec.Shared.Chains, 1)))
	for k := range searches {
		searches[k] = make([]float64, target.Dim())
		drawStart(target, searches[k], 0, random)
	}
	return searches
}

// startAtRandom returns a sampler at a random point where the target can be evaluated.
func startAtRandom(target sampler.Target, spec Spec) (*sampler.Sampler, error) {
	random := rand.New(rand.NewChaCha8(spec.stream("start", spec.group())))
	x := make([]float64, max(target.Dim(), 0))
	try := func(attempt int) (*sampler.Sampler, error) {
		drawStart(target, x, attempt, random)
		return sampler.New(target, spec.Sampler, x, spec.warmupIterations(), spec.stream("sample", spec.Index))
	}

	// The reference is the best of a few starts. The chain begins there only if every later attempt is passed over.
	var reference *sampler.Sampler
	ceiling := math.Inf(1)
	for range referenceStarts {
		s, err := try(0)
		if err == nil && (reference == nil || s.Potential() < reference.Potential()) {
			reference = s
			ceiling = outlierFactor * (1 + math.Abs(s.Potential()))
		}
	}

	var lastErr error
	for attempt := range startAttempts {
		s, err := try(attempt)
		switch {
		case errors.Is(err, sampler.ErrBadPoint):
			lastErr = err
		case err != nil:
			return nil, err
		case s.Potential() <= ceiling:
			return s, nil
		}
	}
	if reference != nil {
		return reference, nil
	}
	return nil, fmt.Errorf("found no starting point in %d tries; at the last, %w", startAttempts, lastErr)
}

// drawStart sets x to the candidate for an attempt, counted from 0.
func drawStart(target sampler.Target, x []float64, attempt int, random *rand.Rand) {
	if starter, ok := target.(Starter); ok {
		starter.Start(x, random)
		return
	}
	radius := startRadii[attempt*len(startRadii)/startAttempts]
	for i := range x {
		x[i] = radius * (2*random.Float64() - 1)
	}
}
