package chain

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	startAttempts = 100
	// A start is absurd if its potential exceeds the least of a few others' by this factor. Recursions
	// that blow up give such points, and chains that begin there get caught on ridges of no mass.
	// Anything less is kept: favouring good starts would hide modes from R-hat.
	absurdity, scouts = 1e5, 10
)

func start(target sampler.Target, spec Spec) (s *sampler.Sampler, err error) {
	random := rand.New(rand.NewChaCha8(spec.stream("start", spec.Index/max(spec.GroupSize, 1))))
	x, ceiling := make([]float64, max(target.Dim(), 0)), math.Inf(1)
	open := func(attempt int) (*sampler.Sampler, error) {
		drawStart(target, x, attempt, random)
		return sampler.New(target, spec.Sampler, x, spec.Warmup*spec.Thin, spec.stream("sample", spec.Index))
	}
	var fallback *sampler.Sampler
	for range scouts {
		if s, err := open(0); err == nil && (fallback == nil || s.Potential() < fallback.Potential()) {
			fallback, ceiling = s, absurdity*(1+math.Abs(s.Potential()))
		}
	}
	for attempt := range startAttempts {
		if s, err = open(attempt); err == nil && s.Potential() > ceiling {
			continue
		}
		if !errors.Is(err, sampler.ErrBadPoint) {
			return s, err
		}
	}
	if fallback != nil {
		return fallback, nil
	}
	return nil, fmt.Errorf("found no starting point in %d tries; at the last, %w", startAttempts, err)
}

func drawStart(target sampler.Target, x []float64, attempt int, random *rand.Rand) {
	if starter, ok := target.(Starter); ok {
		starter.Start(x, random)
		return
	}
	// The support may be a small region near the origin, or lie further out.
	radius := [...]float64{2, 2, 0.5, 0.05, 10}[attempt*5/startAttempts]
	for i := range x {
		x[i] = radius * (2*random.Float64() - 1)
	}
}
