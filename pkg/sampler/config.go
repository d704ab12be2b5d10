package sampler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// A Metric names the form of the metric, or inverse mass matrix, that warm-up estimates.
type Metric string

// The metrics.
const (
	Identity   Metric = "identity" // none
	Diagonal   Metric = "diag"     // one scale per coordinate
	Dense      Metric = "dense"    // a full covariance, for up to 500 dimensions
	LowRank    Metric = "low-rank" // the diagonal and the directions in which a diagonal fits worst
	AutoMetric Metric = "auto"     // dense up to 64 dimensions, low-rank up to 20,000, then diagonal
)

// A Refinement says whether a step that is too coarse for the target's local curvature is split into smaller ones. That
// carries a chain into the neck of a funnel and off a hard boundary, but needs Φ at every step.
type Refinement string

// The refinements. The zero value leaves the choice to a shared warm-up, which may refine steps only if it tunes their size.
const (
	RefineAuto Refinement = "auto"
	RefineOn   Refinement = "on"
	RefineOff  Refinement = "off"
)

const (
	// maxDenseDim keeps the estimation of a dense metric, whose cost is cubic, to seconds.
	maxDenseDim = 500
	// minTuningWarmup leaves room for one window and the iterations after it.
	minTuningWarmup = 20
	// autoDenseDim is about where a warm-up of 1,000 has too few draws for a full covariance.
	autoDenseDim = 64
	// autoLowRankDim is where a window's memory holds too few draws to estimate any direction from.
	autoLowRankDim = 20_000
)

// A Config says which sampler to run and with what settings. The zero Config is MALT with everything tuned.
type Config struct {
	// Method defaults to MALT.
	Method Method `json:"sampler"`
	// Gamma is the friction γ ≥ 0. Only MALT and GHMC use it.
	Gamma Setting `json:"gamma"`
	// Steps is the number L ≥ 1 of leapfrog steps in a trajectory.
	Steps Setting `json:"steps"`
	// Time, if not zero, is the trajectory length T, and takes the place of Steps: L = ⌊Time/h⌋.
	Time float64 `json:"time,omitempty"`
	// StepSize is h > 0.
	StepSize Setting `json:"step_size"`
	// Metric defaults to Identity if StepSize is fixed, and to AutoMetric if not.
	Metric Metric `json:"metric"`
	// Acceptance is the target acceptance rate of a tuned h. Zero picks a rate that suits the method.
	Acceptance float64 `json:"acceptance,omitempty"`
	// Refine defaults to RefineAuto.
	Refine Refinement `json:"refine,omitempty"`
}

// Settings are the numbers that a sampler runs with.
type Settings struct {
	Gamma    float64
	Steps    int
	StepSize float64
	Metric   Metric
}

// Canonical checks c, fills in its defaults and pins what its method ignores,
// so that two configs describe the same sampler only if they are equal.
func (c Config) Canonical() (Config, error) {
	c.Method = cmp.Or(c.Method, MALT)
	if c.StepSize.fixed {
		c.Metric = cmp.Or(c.Metric, Identity)
	}
	c.Metric = cmp.Or(c.Metric, AutoMetric)
	if err := c.check(); err != nil {
		return c, err
	}
	k := c.Method.kernel()
	if !k.traits.UsesFriction {
		c.Gamma = Fixed(0)
	}
	if k.pinnedSteps != 0 {
		c.Steps = Fixed(float64(k.pinnedSteps))
		c.Time = 0
	}
	plainAnyway := c.StepSize.fixed && c.Refine == RefineOff
	if c.Refine == RefineAuto || plainAnyway || k.traits.ChoosesSteps {
		c.Refine = ""
	}
	if h, fixed := c.StepSize.Value(); fixed {
		c.Acceptance = 0
		if c.Time != 0 {
			steps := warmup.StepsIn(c.Time, h)
			if steps < 1 || steps > warmup.MaxSteps {
				return c, fmt.Errorf("time %g with step size %g gives %g steps: it must give from 1 to %d",
					c.Time, h, steps, warmup.MaxSteps)
			}
			c.Steps = Fixed(steps)
			c.Time = 0
		}
	}
	return c, nil
}

func (c Config) check() error {
	if c.Method.kernel() == nil {
		return suggest.Unknown(suggest.Sampler, c.Method, Methods())
	}
	if known := []Metric{Identity, Diagonal, Dense, LowRank, AutoMetric}; !slices.Contains(known, c.Metric) {
		return suggest.Unknown(suggest.Metric, c.Metric, known)
	}
	if known := []Refinement{RefineAuto, RefineOn, RefineOff}; c.Refine != "" && !slices.Contains(known, c.Refine) {
		return suggest.Unknown("choice for refine", c.Refine, known)
	}
	steps, h := c.Steps.value, c.StepSize.value
	wholeSteps := steps >= 1 && steps == math.Trunc(steps)
	switch {
	case !finiteNonNegative(c.Gamma.value):
		return fmt.Errorf("gamma must be a finite number, 0 or more, not %v", c.Gamma)
	case !finiteNonNegative(h) || h == 0 && c.StepSize.fixed:
		return fmt.Errorf("step size must be a finite number above 0, not %v", c.StepSize)
	case !finiteNonNegative(steps) || steps > warmup.MaxSteps || c.Steps.fixed && !wholeSteps:
		return fmt.Errorf("steps must be a whole number from 1 to %d, not %v", warmup.MaxSteps, c.Steps)
	case !finiteNonNegative(c.Time):
		return fmt.Errorf("time must be a finite number above 0, not %v", c.Time)
	case c.Time != 0 && c.Steps != Setting{}:
		return errors.New("give steps or time, not both")
	case !finiteNonNegative(c.Acceptance) || c.Acceptance >= 1:
		return fmt.Errorf("acceptance must lie between 0 and 1, not %v", c.Acceptance)
	}
	return nil
}

func finiteNonNegative(v float64) bool { return vec.Finite(v) && v >= 0 }

// Tunes reports whether warm-up has anything to adapt under the canonical config c.
func (c Config) Tunes() bool {
	return !c.Gamma.fixed || !c.Steps.fixed || !c.StepSize.fixed || c.Metric != Identity
}

// MayRefine reports whether the canonical config c leaves it to warm-up to refine steps.
func (c Config) MayRefine() bool {
	return c.Refine == "" && !c.StepSize.fixed && !c.Method.Traits().ChoosesSteps
}

// Supports returns an error if the canonical config c cannot run with this dimension and length of warm-up.
func (c Config) Supports(dim, warmup int) error {
	switch {
	case dim < 1:
		return errors.New("the model has no parameters")
	case warmup < 0:
		return fmt.Errorf("warm-up must be 0 or more iterations, not %d", warmup)
	case c.Tunes() && warmup < minTuningWarmup:
		return fmt.Errorf("tuning needs a warm-up of at least %d iterations, not %d: "+
			"lengthen it, or give numbers for gamma, steps and step size", minTuningWarmup, warmup)
	case c.Metric == Dense && dim > maxDenseDim:
		return fmt.Errorf("a dense metric is limited to %d dimensions and the model has %d: use low-rank", maxDenseDim, dim)
	}
	return nil
}

// inDim returns the kind of metric that m stands for in a given dimension.
func (m Metric) inDim(dim int) Metric {
	switch {
	case m != AutoMetric:
		return m
	case dim <= autoDenseDim:
		return Dense
	case dim <= autoLowRankDim:
		return LowRank
	default:
		return Diagonal
	}
}
