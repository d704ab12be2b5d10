package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// usualAim is the acceptance rate aimed at where nothing calls for another.
	usualAim = 0.76
	// wildError is an energy error that a Gaussian all but never gives at the acceptance rates aimed at.
	wildError = 6
)

// warmup is what a sampler knows only until its settings freeze.
//
// With every setting given, the first half shrinks h wherever the given one
// cannot move, and the second half runs as the draws will. Otherwise the first
// 85% is a series of growing windows, each of which ends in a new metric, γ and
// T. In the rest only h moves, except that γ and L are chosen once more at 90%,
// and that the last iteration may trim γ and h to suit that L.
type warmup struct {
	length, done int

	shrink float64 // of a given h

	step              dualAverage
	window            window
	time              float64 // T
	wild              int     // errors above wildError since settledAt
	smallest, largest float64 // the target's scales under the metric
}

func (w *warmup) windowsEnd() int { return w.length - (w.length*15+99)/100 }
func (w *warmup) settledAt() int  { return w.length / 4 }
func (w *warmup) freezeAt() int   { return w.length - w.length/10 }

func (s *Sampler) beginWarmup(length int) {
	s.warmup = warmup{length: length, shrink: 1}
	s.settings.Gamma, s.settings.Steps, s.settings.StepSize = s.config.Gamma.value, int(s.config.Steps.value), s.config.StepSize.value
	if !s.config.Tunes() {
		return
	}
	if s.settings.Metric != Identity {
		// For a Gaussian, one unit from the mode, this is exact.
		s.metric.scale = make([]float64, len(s.current.x))
		for i, g := range s.current.grad {
			if s.metric.scale[i] = 1; g != 0 {
				s.metric.scale[i] = 1 / math.Sqrt(min(max(math.Abs(g), 1e-12), 1e24))
			}
		}
	}
	w := &s.warmup
	w.smallest, w.largest = 0.5, 1
	w.step = newDualAverage(0.2, boldSteps)
	s.openWindow(0)
	s.retime()
	s.setStep()
}

func (s *Sampler) adapt(t Transition) {
	w := &s.warmup
	w.done++
	if !s.config.Tunes() {
		s.approach(t)
		return
	}
	if w.done > w.settledAt() && t.EnergyError > wildError {
		w.wild++
	}
	if t.Gradients > 0 {
		w.step.observe(s.aim() - t.Acceptance)
	}
	if w.done <= w.windowsEnd() && t.Accepted && t.Gradients > 0 {
		w.window.add(s.current, w.done, windowCapacity(s.settings.Metric, len(s.current.x)))
	}
	if w.done == w.window.end {
		s.closeWindow()
	}
	if w.done == w.freezeAt() {
		s.freezeTrajectory()
	}
	s.setStep()
	if w.done == w.length {
		h := w.step.average()
		if s.config.trims() {
			var gamma float64
			gamma, h = s.surrogate().trim(s.config, s.settings.Steps)
			s.settings.Gamma = s.config.Gamma.resolve(gamma)
		}
		s.settings.StepSize = s.config.StepSize.resolve(h)
		if s.config.Time != 0 {
			s.settings.Steps = clampSteps(stepsIn(s.config.Time, s.settings.StepSize), maxSteps)
		}
		w.window = window{}
	}
}

// trims reports whether h may end below what the aim gives: only in MALT, and only if the user has left h, L and the aim open.
func (c Config) trims() bool {
	return c.Method == MALT && !c.StepSize.fixed && c.Steps == Setting{} && c.Time == 0 && c.Acceptance == 0
}

// approach carries a chain in from tails where the given h is unstable.
func (s *Sampler) approach(t Transition) {
	w := &s.warmup
	if t.Gradients > 0 {
		w.shrink = min(1, max(1e-100, w.shrink*math.Exp(t.Acceptance-0.5)))
	}
	if 2*w.done >= w.length {
		w.shrink = 1
	}
	s.settings.StepSize = s.config.StepSize.value * w.shrink
}

// openWindow starts a window 40% longer than the last. The final one takes in what would be left over.
func (s *Sampler) openWindow(previous int) {
	w := &s.warmup
	length := max(10, previous*7/5)
	if left := w.windowsEnd() - w.done; left < length*12/5 {
		length = left
	}
	w.window = window{start: w.done, end: w.done + length, moments: make([]float64, 4*len(s.current.x))}
}

func (s *Sampler) closeWindow() {
	w := &s.warmup
	h := w.step.average()
	if x, grad := w.window.centred(len(s.current.x)); x != nil {
		s.metric.learn(s.settings.Metric, &w.window, x, grad)
		q, force := mapRows(x, s.metric.whiten), mapRows(grad, s.metric.pull)
		if smallest, largest := 1/widest(force, q), widest(q, force); vec.Finite(smallest*largest) && smallest*largest > 0 {
			w.smallest, w.largest = min(smallest, largest), largest
		}
	}
	s.openWindow(w.window.end - w.window.start)
	if w.step = newDualAverage(h, boldSteps); w.done >= w.settledAt()/2 {
		w.step.caution = carefulSteps
	}
	s.retime()
}

// nominalStep is the best present guess at the h that the draws will use, before any factor.
func (s *Sampler) nominalStep() float64 {
	if s.config.StepSize.fixed && s.warmup.done >= s.warmup.windowsEnd() {
		return s.config.StepSize.value
	}
	return s.warmup.step.average()
}

// retime chooses γ and T for the scales last measured.
func (s *Sampler) retime() {
	gamma, steps := s.surrogate().bestTrajectory(s.config)
	s.settings.Gamma, s.warmup.time = gamma, float64(steps)*s.nominalStep()
}

func (s *Sampler) surrogate() surrogate {
	return surrogate{s.warmup.smallest, s.warmup.largest, s.nominalStep(), s.aim()}
}

func (s *Sampler) freezeTrajectory() {
	s.retime()
	steps := s.warmup.time / s.nominalStep()
	s.settings.Gamma = s.config.Gamma.resolve(s.settings.Gamma)
	s.settings.Steps = clampSteps(s.config.Steps.resolve(steps), maxSteps)
	s.warmup.time = float64(s.settings.Steps) * s.nominalStep()
}

// setStep sets h, and L while it is still open, for the next iteration.
func (s *Sampler) setStep() {
	w := &s.warmup
	if s.settings.StepSize = w.step.current(); s.config.StepSize.fixed && w.done >= w.windowsEnd() {
		s.settings.StepSize = s.config.StepSize.value
	}
	switch {
	case s.config.Steps.fixed:
	case w.done >= w.freezeAt():
		// Acceptance peaks where a trajectory resonates, so h may drift there if L does not answer.
		if steps := w.time / s.nominalStep(); s.config.Method != GHMC && math.Abs(steps-float64(s.settings.Steps)) > max(0.75, steps/10) {
			s.settings.Steps = clampSteps(steps, maxSteps)
		}
	case s.config.Method == GHMC && s.config.Time == 0:
		s.settings.Steps = 1
	default:
		// Long trajectories are wasted under the first, poor metrics.
		s.settings.Steps = clampSteps(w.time/s.nominalStep(), min(maxTunedSteps, 8+w.done))
	}
}

// aim returns the acceptance rate that h is tuned to.
func (s *Sampler) aim() float64 {
	switch {
	case s.warmup.done < s.warmup.settledAt():
		// Under an aim near 1, h can rise only slowly, so find its order of magnitude first.
		return usualAim
	case s.config.Acceptance != 0:
		return s.config.Acceptance
	case s.config.Method == MALA:
		return 0.65
	case s.config.Method == GHMC:
		// A rejection reverses the chain, so rejections must be rarer than refreshments.
		return 1 - min(0.2, max(0.005, s.settings.Gamma*float64(s.settings.Steps)*s.nominalStep()/6))
	default:
		// Wild errors mean that somewhere the target is much stiffer than in its bulk, and needs a smaller h.
		w := &s.warmup
		return min(0.95, usualAim+20*float64(w.wild)/float64(w.done-w.settledAt()+100))
	}
}

func clampSteps(steps float64, limit int) int {
	if !(steps > 1) {
		return 1
	}
	return int(min(math.Round(steps), float64(limit)))
}
