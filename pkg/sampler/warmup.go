// This file joins a sampler to its warm-up, which is in internal/warmup. See "Schemes" in docs/methods.md.

package sampler

import (
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/crosschain"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/firstrelease"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/fixed"
)

// namedSchemes lists the schemes that have a section in a checkpoint. A new scheme goes at the end.
var namedSchemes = []struct {
	name   string
	resume func(*warmup.State, warmup.Chain, warmup.Record) warmup.Scheme
}{
	{crosschain.SectionName, crosschain.Resume},
}

// warmupOptions returns what the canonical config c asks of warm-up.
func (c Config) warmupOptions(dim int) warmup.Options {
	return warmup.Options{
		Dim:        dim,
		Gamma:      c.Gamma.forWarmup(),
		Steps:      c.Steps.forWarmup(),
		StepSize:   c.StepSize.forWarmup(),
		Time:       c.Time,
		Acceptance: c.Acceptance,
		Metric:     metric.Kind(c.Metric.inDim(dim)),
		Tunes:      c.Tunes(),
		MayRefine:  c.MayRefine(),
		Rules:      c.Method.kernel().tuning,
	}
}

func (s Setting) forWarmup() warmup.Setting { return warmup.Setting{Fixed: s.fixed, Value: s.value} }

// beginWarmup starts the scheme of a chain that warms up alone. [Sampler.Share] may then replace it.
func (s *Sampler) beginWarmup(length int) {
	s.state.Length = length
	if s.state.Options.Tunes {
		s.scheme = firstrelease.New(&s.state, s.dynamics.Current())
	} else {
		s.scheme = fixed.New(&s.state)
	}
	s.dropFinishedScheme()
}

// warmupStep is Step while the sampler has a scheme.
func (s *Sampler) warmupStep() Transition {
	extraGradients := s.scheme.BeforeIteration()
	s.dynamics.refined = s.state.Refined
	t := s.transition(s.Settings())
	// BeforeIteration may have held the last meeting, in which case this iteration is a draw.
	if s.state.WarmingUp() {
		s.state.Done++
		s.scheme.AfterIteration(warmup.Iteration{
			Point:        s.dynamics.Current(),
			EnergyError:  t.EnergyError,
			Acceptance:   t.Acceptance,
			RefinedShare: t.refinedShare,
			Gradients:    t.Gradients,
			Accepted:     t.Accepted,
		})
	}
	s.dropFinishedScheme()
	t.Gradients += extraGradients
	return t
}

func (s *Sampler) dropFinishedScheme() {
	if !s.state.WarmingUp() && s.NextMeeting() == 0 {
		s.scheme = nil
	}
}

// codeWarmup writes or reads the state and the scheme. A sampler that is being read has no scheme yet.
func (s *Sampler) codeWarmup(c *codec.Coder) {
	var record warmup.Record
	var section string
	if s.scheme != nil {
		record = s.scheme.Record()
		section, _ = s.scheme.Section()
	}
	s.state.Code(c)
	if s.state.WarmingUp() {
		record.Code(c, &s.state.Options)
	}
	c.Optional("refined", s.state.Refined, func(*codec.Coder) { s.state.Refined = true })
	for _, named := range namedSchemes {
		c.Optional(named.name, named.name == section, func(c *codec.Coder) {
			if s.scheme == nil {
				s.scheme = named.resume(&s.state, &s.dynamics, record)
			}
			_, code := s.scheme.Section()
			code(c)
		})
	}
	switch {
	case s.scheme != nil || !s.state.WarmingUp():
		// There is no unnamed scheme to resume.
	case s.state.Options.Tunes:
		s.scheme = firstrelease.Resume(&s.state, record)
	default:
		s.scheme = fixed.Resume(&s.state, record)
	}
}

// The methods below make dynamics a [warmup.Chain].

func (d *dynamics) Current() warmup.Point {
	return warmup.Point{X: d.current.x, Grad: d.current.grad, Potential: d.current.potential}
}

func (d *dynamics) Refresh() {
	d.metric.Precompute()
	// A scheme moves a chain only to a point at which the target has been evaluated before, so this cannot fail.
	_ = d.evaluateCurrent()
}

func (d *dynamics) Evaluate(grad, x []float64) (potential float64, err error) {
	p := point{x: x, grad: grad}
	err = d.evaluate(&p)
	return p.potential, err
}

func (d *dynamics) Abandoned() bool { return d.abandoned.Load() }
