// This file saves and restores a chain's scheme. See "The shared warm-up" in docs/methods.md.

package crosschain

import (
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/modes"
)

// SectionName is the name of the scheme's section in a checkpoint.
const SectionName = "shared"

// Resume returns the scheme that saved the record. Its section must then be read.
func Resume(state *warmup.State, chain warmup.Chain, record warmup.Record) warmup.Scheme {
	return &Scheme{Adapter: warmup.Adapter{State: state, Estimates: record.Estimates}, chain: chain}
}

// Record returns the scheme's estimates.
func (s *Scheme) Record() warmup.Record { return warmup.Record{Estimates: s.Estimates, StepShare: 1} }

// Section returns the section that holds the rest of the scheme's memory.
func (s *Scheme) Section() (string, func(*codec.Coder)) { return SectionName, s.code }

// code writes or reads the section. Stores hold this encoding.
func (s *Scheme) code(c *codec.Coder) {
	if !s.WarmingUp() {
		// The chain awaits its last meeting. Its iterations are over, so the record's usual place was left out.
		record := s.Record()
		record.Code(c, &s.Options)
		s.Estimates = record.Estimates
	}
	c.Require(s.Options.Tunes && s.Window.Start <= s.Done && s.Done <= s.Window.End && s.Window.End <= s.Length)
	c.Count(&s.sharing.Chains, &s.sharing.Group, (*int)(&s.phase))
	c.Require(s.sharing.Chains > 0 && s.phase <= stepSizePhase && (s.phase == stepSizePhase) == (s.Window.End == s.Length))
	c.Bool(&s.sharing.Auto)
	c.Bool(&s.limitedByPotential)
	vector := func(c *codec.Coder, v *[]float64) {
		c.Floats(v)
		c.Require(len(*v) == s.Options.Dim)
	}
	codec.List(c, &s.sharing.Searches, vector)
	codec.List(c, &s.modes, func(c *codec.Coder, m *modes.Mode) {
		vector(c, &m.X)
		vector(c, &m.Scale)
		c.Float(&m.Potential, &m.LogMass)
	})
	sums := &s.sums
	c.Count(&sums.iterations, &sums.proposals)
	c.Float(&s.previousPotential, &sums.logStepSize, &sums.acceptance, &sums.meanPotential, &sums.potentialSquares, &sums.potentialJumps)
	c.Floats(&sums.jumps)
	c.Require(sums.jumps == nil || len(sums.jumps) == s.Options.Dim)
	for _, counts := range []*errorCounts{&s.pooledErrors, &sums.errors} {
		c.Count(&counts.iterations, &counts.large, &counts.unstable, &counts.largeInBulk)
	}
}
