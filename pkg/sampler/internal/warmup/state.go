// This file has what a scheme adapts, and how a checkpoint holds it. See "Schemes" in docs/methods.md.

package warmup

import (
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// A State is all that a scheme sets and a kernel reads. It outlives the scheme, and is constant once warm-up is over.
type State struct {
	Options Options
	Settings
	Metric *metric.Metric
	// Length is the number of iterations of warm-up, which a scheme may lower. Done counts those that have been made.
	Length, Done int
}

// Settings are the numbers with which the next iteration is made.
type Settings struct {
	Gamma    float64
	Steps    int
	StepSize float64
	// Refined says that steps are split where they need it.
	Refined bool
}

// WarmingUp reports whether the next iteration is one of warm-up.
func (s *State) WarmingUp() bool { return s.Done < s.Length }

// Code writes or reads the state, except for Refined, which a checkpoint holds further on. Stores hold this encoding.
func (s *State) Code(c *codec.Coder) {
	c.Float(&s.Gamma, &s.StepSize)
	c.Require(s.Gamma >= 0 && s.StepSize >= 0) // and so not NaN
	c.Count(&s.Steps)
	c.Require(s.Steps >= 1 && s.Steps <= MaxSteps)
	s.Metric.Code(c)
	c.Require(len(s.Metric.Scale) == s.Options.Dim || s.Options.Metric == metric.Identity && s.Metric.Scale == nil)
	c.Count(&s.Length, &s.Done)
}

// A Record is the part of a scheme's memory that has a fixed place in every checkpoint made in warm-up.
// The first release laid it out. A scheme fills the fields that it has a use for, but if anything is tuned
// the window must have the target's dimension.
type Record struct {
	Estimates Estimates
	// StepShare belongs to package fixed. The other schemes have always stored 1.
	StepShare float64
	// LargeErrors belongs to package firstrelease.
	LargeErrors int
}

// Code writes or reads the record. Stores hold this encoding.
func (r *Record) Code(c *codec.Coder, options *Options) {
	e := &r.Estimates
	c.Float(&r.StepShare, &e.Time, &e.Scales.Smallest, &e.Scales.Largest)
	e.Averager.code(c)
	c.Count(&r.LargeErrors)
	e.Window.Code(c)
	c.Require(!options.Tunes || e.Window.HasDim(options.Dim))
}
