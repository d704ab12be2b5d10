package sampler

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// steadyChange is the factor on the metric's scales that gentle tuning of h can follow.
	steadyChange = 2
	// settledChange is the factor by which a stage may change them, and the widest direction, once tuning has settled.
	// Efficiency is flat enough near its best that it loses about a tenth.
	settledChange = 1.35
)

// learn pools the stage that has ended, and sets the standing.
func (p *place) learn(ended phase) {
	t := p.tuner
	var windows []*window
	for _, s := range p.members {
		windows = append(windows, &s.tuner.window)
	}
	pooled := mergeWindows(windows, t.dim)
	t.step = newDualAverage(p.pooledStep(), coarseCaution)
	x, grad, enough := pooled.centre(t.dim)
	if !enough {
		return
	}
	change := 1.0
	if ended == learning {
		change = t.metric.relearn(t.settings.Metric, &pooled, x, grad)
	}
	smallest, largest := t.smallest, t.largest
	t.measureScales(x, grad)
	if ended == measuring {
		// Both this stage and the last were measured under the final metric.
		t.smallest = (t.smallest + smallest) / 2
		t.largest = (t.largest + largest) / 2
		p.measureProgress(&pooled)
	}
	if p.haveArrived() && change < steadyChange {
		p.standing = steady
	}
	if p.standing == steady && max(change, factorBetween(largest, t.largest)) < settledChange {
		p.standing = unchanged
	}
}

// haveArrived reports whether the chains' mean Φ has stopped falling, to within its spread in one chain.
func (p *place) haveArrived() bool {
	var fall, variance float64
	for _, s := range p.members {
		w := s.shared
		fall += (w.lastPotential - w.tally.potential) / float64(len(p.members))
		variance += w.tally.potentialSquares / float64(w.tally.iterations*len(p.members))
	}
	return vec.Finite(fall) && fall <= math.Sqrt(variance)
}

// pooledStep returns the h that would have met the aim in the stage that has ended.
func (p *place) pooledStep() float64 {
	// mostCorrection bounds the factor by which the acceptance may correct the chains' own h.
	const mostCorrection = 1.5
	var reached, logStep, smoothness, tries float64
	for _, s := range p.members {
		reached += s.tuner.step.mean / float64(len(p.members))
		logStep += s.shared.tally.logStep
		smoothness += s.shared.tally.smoothness
		tries += float64(s.shared.tally.tries)
	}
	if !p.tuner.step.gentle() || tries == 0 {
		return math.Exp(reached)
	}
	correction := stepForAim(p.shared.aim(p.tuner), smoothness/tries)
	return math.Exp(logStep/tries) * min(mostCorrection, max(1/mostCorrection, correction))
}

// stepForAim returns the factor on h that turns one acceptance rate into another.
func stepForAim(wanted, present float64) float64 {
	// Acceptance is about 2Ψ(−chᵖ). In the paper's limit p is 2, and for one step in few dimensions 3.
	const power = 2.5
	ratio := distuv.UnitNormal.Quantile(wanted/2) / distuv.UnitNormal.Quantile(present/2)
	return math.Pow(math.Abs(ratio), 1/power)
}

// beginStage readies every member for a stage that ends at the given iteration, in a warm-up of the given length.
func (p *place) beginStage(next phase, end, length int) {
	t, w := p.tuner, p.shared
	for _, s := range p.members {
		if s.shared.tally.iterations > 0 {
			s.shared.lastPotential = s.shared.tally.potential
		}
	}
	oldAim := w.aim(t)
	w.phase = next
	t.length = length
	caution := coarseCaution
	if p.standing >= steady || next == closing {
		caution = steadyCaution
	}
	t.step = newDualAverage(t.step.average()*stepForAim(w.aim(t), oldAim), caution)
	p.chooseTrajectory()
	t.window = newWindow(t.done, end, t.dim)
	w.tally = tally{}
	w.setStep(t)
	p.shareTuning()
}

func (p *place) shareTuning() {
	for _, s := range p.members[1:] {
		s.adopt(p.members[0])
	}
}

func (p *place) surrogate(h float64) surrogate {
	t := p.tuner
	g := surrogate{smallest: t.smallest, largest: t.largest, h: h, acceptance: p.shared.aim(t)}
	if t.refined {
		// Its narrow directions change their scale from place to place, so they cannot resonate.
		g.smallest = g.largest
	}
	return g
}

// chooseTrajectory chooses γ and T for the next stage. In the last, the config's factors apply.
func (p *place) chooseTrajectory() {
	t := p.tuner
	h := p.shared.nominalStep(t)
	gamma, steps := p.surrogate(h).bestTrajectory(t.config, t.rules.length)
	if p.shared.phase == closing {
		gamma = t.config.Gamma.resolve(gamma)
		steps = clampSteps(t.config.Steps.resolve(float64(steps)), maxSteps)
	}
	t.settings.Gamma = gamma
	t.settings.Steps = steps
	t.time = float64(steps) * h
}

// finish fixes the settings that the draws will use.
func (p *place) finish() {
	t := p.tuner
	h := p.pooledStep()
	if !t.config.StepSize.fixed && !t.config.Steps.fixed {
		t.followTime(h)
	}
	if t.refined || p.shared.diffusive {
		// The surrogate is too far from such a target to trim h by.
		t.rules.trims = false
	}
	g := p.surrogate(h)
	if t.mayTrim() {
		t.settings.Steps = g.stepsOnceTrimmed(t.config, t.settings.Steps)
	}
	t.settle(g)
	p.shareTuning()
	for _, s := range p.members {
		s.shared = nil
	}
}
