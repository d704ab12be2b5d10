package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A tuner holds a sampler's settings, and in the warm-up of a chain that tunes alone it changes them and the metric.
// It sees only what each iteration did, and follows the kernel's tuningRules. See schedule for its phases.
// Runs of the first release go on under it, so it must keep giving the same draws.
type tuner struct {
	config Config
	rules  tuningRules
	dim    int
	// settings, refined and metric are those of the next iteration.
	settings Settings
	refined  bool
	metric   *metric

	schedule
	// shrink is the share of a given h that is used while the chain comes in from its start.
	shrink float64
	step   dualAverage
	window window
	// time is the trajectory length T, which L follows as h changes.
	time float64
	// largeErrors counts the energy errors above largeError since settledAt.
	largeErrors int
	// smallest and largest are the target's scales under the metric.
	smallest, largest float64
}

func newTuner(config Config, rules tuningRules, m *metric, dim int) tuner {
	settings := Settings{Metric: config.Metric.inDim(dim)}
	return tuner{config: config, rules: rules, dim: dim, metric: m, settings: settings, refined: config.Refine == RefineOn}
}

// The guesses with which tuning begins. They suit a target that the first metric has roughly whitened.
const (
	firstSmallest, firstLargest = 0.5, 1
	firstStepSize               = 0.2
)

// begin readies a warm-up of the given number of iterations.
func (t *tuner) begin(length int, start *point) {
	t.length = length
	t.shrink = 1
	t.settings.Gamma = t.config.Gamma.value
	t.settings.Steps = int(t.config.Steps.value)
	t.settings.StepSize = t.config.StepSize.value
	if !t.config.Tunes() {
		return
	}
	if t.settings.Metric != Identity {
		t.metric.guessScales(start.grad)
	}
	t.smallest, t.largest = firstSmallest, firstLargest
	t.step = newDualAverage(firstStepSize, coarseCaution)
	t.openWindow(0)
	t.chooseTrajectory()
	t.setStep()
}

// observe takes in an iteration of warm-up, which ended at the given point, and sets the settings of the next.
func (t *tuner) observe(last Transition, at *point) {
	t.done++
	if !t.config.Tunes() {
		t.approach(last)
		return
	}
	if t.done > t.settledAt() && last.EnergyError > largeError {
		t.largeErrors++
	}
	// A trajectory of no steps says nothing of h or of the target.
	if last.Gradients > 0 {
		t.step.observe(t.aim() - last.smoothness())
		if last.Accepted && t.done <= t.windowsEnd() {
			t.window.add(at, t.done, windowCapacity(t.settings.Metric, t.dim))
		}
	}
	if t.done == t.window.end {
		t.closeWindow()
	}
	if t.done == t.freezeAt() {
		t.freezeTrajectory()
	}
	t.setStep()
	if t.done == t.length {
		t.settle(t.surrogate())
	}
}

// approach is the whole warm-up of a config that gives every setting. Its first half carries the chain in from
// tails where the given h is unstable, and its second half runs as the draws will.
func (t *tuner) approach(last Transition) {
	const (
		// neutralAcceptance leaves h as it is. Below it h shrinks, and above it h recovers.
		neutralAcceptance = 0.5
		// leastShrink keeps h above zero.
		leastShrink = 1e-100
	)
	if last.Gradients > 0 {
		t.shrink = min(1, max(leastShrink, t.shrink*math.Exp(last.Acceptance-neutralAcceptance)))
	}
	if 2*t.done >= t.length {
		t.shrink = 1
	}
	t.settings.StepSize = t.config.StepSize.value * t.shrink
}

func (t *tuner) openWindow(previousLength int) {
	t.window = newWindow(t.done, t.done+t.nextWindow(previousLength), t.dim)
}

// closeWindow learns a new metric, and starts the tuning of h afresh under it.
func (t *tuner) closeWindow() {
	x, grad, enough := t.window.centre(t.dim)
	if enough {
		t.metric.learn(t.settings.Metric, &t.window, x, grad)
		t.measureScales(x, grad)
	}
	t.openWindow(t.window.end - t.window.start)
	caution := coarseCaution
	if t.done >= t.coarseEnd() {
		caution = fineCaution
	}
	t.step = newDualAverage(t.step.average(), caution)
	t.chooseTrajectory()
}

// measureScales finds the target's scales under the metric from a window's centred points, unless they show none.
func (t *tuner) measureScales(x, grad rows) {
	q := mapRows(x, t.metric.whiten)
	force := mapRows(grad, t.metric.pull)
	smallest := 1 / widest(force, q)
	largest := widest(q, force)
	if product := smallest * largest; vec.Finite(product) && product > 0 {
		t.smallest = min(smallest, largest)
		t.largest = largest
	}
}

// usesGivenStep reports whether h is the config's own by now. Until the metric is final, even a given h is tuned.
func (t *tuner) usesGivenStep() bool { return t.config.StepSize.fixed && t.done >= t.windowsEnd() }

// nominalStep is the best present guess at the h that the draws will use, before any factor.
func (t *tuner) nominalStep() float64 {
	if t.usesGivenStep() {
		return t.config.StepSize.value
	}
	return t.step.average()
}

func (t *tuner) surrogate() surrogate {
	return surrogate{smallest: t.smallest, largest: t.largest, h: t.nominalStep(), acceptance: t.aim()}
}

// chooseTrajectory chooses γ and T for the scales last measured.
func (t *tuner) chooseTrajectory() {
	gamma, steps := t.surrogate().bestTrajectory(t.config, t.rules.length)
	t.settings.Gamma = gamma
	t.time = float64(steps) * t.nominalStep()
}

// freezeTrajectory chooses γ and L once more, and applies the config's factors to them.
func (t *tuner) freezeTrajectory() {
	t.chooseTrajectory()
	h := t.nominalStep()
	t.settings.Gamma = t.config.Gamma.resolve(t.settings.Gamma)
	t.settings.Steps = clampSteps(t.config.Steps.resolve(t.time/h), maxSteps)
	t.time = float64(t.settings.Steps) * h
}

// setStep sets h, and L while it is still open, for the next iteration.
func (t *tuner) setStep() {
	t.settings.StepSize = t.step.current()
	if t.usesGivenStep() {
		t.settings.StepSize = t.config.StepSize.value
	}
	switch {
	case t.config.Steps.fixed:
	case t.done >= t.freezeAt():
		t.followTime(t.nominalStep())
	default:
		t.limitSteps(t.nominalStep(), t.done)
	}
}

// limitSteps sets L to give T at step size h, within a cap that is low at first and rises by the steps earned.
func (t *tuner) limitSteps(h float64, earned int) {
	// earlySteps is the first cap, as long trajectories are wasted under a poor metric.
	const earlySteps = 8
	t.settings.Steps = clampSteps(t.time/h, min(maxTunedSteps, earlySteps+earned))
	if t.rules.length == singleStep && t.config.Time == 0 {
		t.settings.Steps = 1
	}
}

// followTime changes a frozen L if it no longer gives T at step size h. Acceptance
// peaks where a trajectory resonates, so h may drift there if L does not answer.
func (t *tuner) followTime(h float64) {
	// T must be off by both more than stepSlack steps and one part in stepsPerSlack.
	const stepSlack, stepsPerSlack = 0.75, 10
	steps := t.time / h
	drift := math.Abs(steps - float64(t.settings.Steps))
	if t.rules.length != singleStep && drift > max(stepSlack, steps/stepsPerSlack) {
		t.settings.Steps = clampSteps(steps, t.config.mostSteps())
	}
}

// settle fixes the settings that the draws will use, given the surrogate at the tuned h.
func (t *tuner) settle(g surrogate) {
	h := g.h
	if t.mayTrim() {
		var gamma float64
		gamma, h, _ = g.trim(t.config, t.settings.Steps)
		t.settings.Gamma = t.config.Gamma.resolve(gamma)
	}
	t.settings.StepSize = t.config.StepSize.resolve(h)
	if t.config.Time != 0 {
		t.settings.Steps = clampSteps(stepsIn(t.config.Time, t.settings.StepSize), maxSteps)
	}
	t.window = window{}
}

// mayTrim reports whether h may end below what the aim gives: only if the user has left h, L and the aim open.
func (t *tuner) mayTrim() bool {
	c := t.config
	return t.rules.trims && !c.StepSize.fixed && c.Steps == Setting{} && c.Time == 0 && c.Acceptance == 0
}

// clampSteps rounds a number of steps into 1 to limit. NaN gives 1.
func clampSteps(steps float64, limit int) int {
	if math.IsNaN(steps) || steps <= 1 {
		return 1
	}
	return int(min(math.Round(steps), float64(limit)))
}
