package sampler

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Sharing makes a chain one of several that pool their warm-up. They stop at the same iterations, and [Meet].
type Sharing struct {
	// Chains is how many they are.
	Chains int
	// Group is the same for chains that share a start. Those must be neighbours at a meeting.
	Group int
	// Auto ends warm-up once tuning has settled. The length given to [New] is then its limit.
	Auto bool
	// Searches are points from which this chain's first iteration looks for modes. They do not move the chain.
	Searches [][]float64
}

// firstMeeting is early, so that what the searches for modes have found is used before anything is learned.
const firstMeeting = 10

// FirstMeeting returns the iteration after which chains that share their warm-up first meet. A later release may choose another.
func FirstMeeting() int { return firstMeeting }

// Share turns the warm-up of a new sampler, whose config tunes something, into a shared one.
// A chain that is stepped past a meeting holds it alone, and then takes the whole length of its warm-up.
func (s *Sampler) Share(sharing Sharing) error {
	t := &s.tuner
	wrongLength := func(x []float64) bool { return len(x) != t.dim }
	switch {
	case !t.config.Tunes() || t.done > 0:
		return errors.New("only a warm-up that tunes something can be shared, and only from its start")
	case sharing.Chains < 1 || sharing.Group < 0 || slices.ContainsFunc(sharing.Searches, wrongLength):
		return fmt.Errorf("sharing needs 1 or more chains, a group of 0 or more, and searches of %d coordinates", t.dim)
	}
	s.shared = &sharedWarmup{Sharing: sharing, lastPotential: math.Inf(1)}
	t.window = newWindow(0, firstMeeting, t.dim)
	s.shared.setStep(t)
	return nil
}

// A sharedWarmup is one chain's part in a shared warm-up. Between meetings it changes only h, and gathers evidence
// in its tally and in the tuner's window, at whose end the next meeting is.
type sharedWarmup struct {
	Sharing
	phase phase
	tally tally
	// modes are what the searches found, until the first meeting.
	modes []mode
	// lastPotential is the chain's mean Φ in the stage before, or +Inf if it has since been put somewhere else.
	lastPotential float64
	// trouble is that of all the chains in all the stages so far.
	trouble trouble
	// diffusive says that the slowest axis only follows Φ: see measureProgress.
	diffusive bool

	// mass is worked out at each meeting, and before is where the iteration began. Neither is saved.
	mass   massEstimate
	before point
}

// sharedStep is Step in a shared warm-up.
func (s *Sampler) sharedStep() Transition {
	w, t, d := s.shared, &s.tuner, &s.dynamics
	if t.done == t.window.end {
		s.meetAlone()
		return s.Step()
	}
	searching := 0
	if len(w.Searches) > 0 {
		w.modes, searching = d.findModes(w.Searches)
		w.Searches = nil
	}
	w.before.x = append(w.before.x[:0], d.current.x...)
	w.before.potential = d.current.potential
	made := s.transition(t.settings)
	w.observe(t, made, d.current)
	made.Gradients += searching
	return made
}

// meetAlone is a meeting that no other chain came to.
func (s *Sampler) meetAlone() {
	s.shared.Auto = false
	meet([]*Sampler{s})
	s.dynamics.metric.multiplyOut()
	// A meeting moves a chain only to where the target has been evaluated before.
	_ = s.dynamics.evaluate()
}

// observe takes in an iteration, which ended at the given point, and sets h for the next.
func (w *sharedWarmup) observe(t *tuner, last Transition, at *point) {
	t.done++
	w.tally.add(last, t.settings.StepSize, &w.before, at)
	// A trajectory of no steps says nothing of h or of the target.
	if last.Gradients == 0 {
		return
	}
	t.step.observe(w.aim(t) - last.smoothness())
	if last.Accepted {
		t.window.add(at, t.done, w.pointsToKeep(t))
	}
	w.setStep(t)
}

// pointsToKeep is the chain's share of the points that the next meeting can use.
func (w *sharedWarmup) pointsToKeep(t *tuner) int {
	const (
		// Every point travels to the meeting and is stored on the way. It uses what pooledWindows chains would
		// each keep alone, but no more than pointsPerDim for each dimension, or somePoints if that is more.
		pooledWindows, pointsPerDim, somePoints = 4, 20, 480
		// ownPoints show how wide one chain's own place is.
		ownPoints = 8
	)
	if w.phase == closing {
		return 0
	}
	alone := windowCapacity(t.settings.Metric, t.dim)
	pooled := min(pooledWindows*alone, max(somePoints, pointsPerDim*t.dim))
	return max(ownPoints, min(alone, pooled/w.Chains))
}

// aim returns the smoothness that h is tuned to. An aim above the usual one waits until the metric is final:
// under it a chain would keep clear of the errors that show a funnel, and still not enter the funnel.
func (w *sharedWarmup) aim(t *tuner) float64 {
	switch {
	case t.config.Acceptance != 0 && w.phase != learning:
		return t.config.Acceptance
	case t.rules.aim != nil:
		return t.rules.aim(t.settings.Gamma, t.settings.Steps, t.step.average())
	case w.diffusive && w.phase == closing:
		return diffusiveAim
	case w.phase == learning || t.refined:
		return usualAim
	default:
		return raisedAim(sharedAimPerLargeErrorRate, w.trouble.large, w.trouble.iterations)
	}
}

// usesGivenStep reports whether h is the config's own by now. Until the metric is final, even a given h is tuned.
func (w *sharedWarmup) usesGivenStep(t *tuner) bool {
	return t.config.StepSize.fixed && w.phase != learning
}

// nominalStep is the best present guess at the h that the draws will use, before any factor.
func (w *sharedWarmup) nominalStep(t *tuner) float64 {
	if w.usesGivenStep(t) {
		return t.config.StepSize.value
	}
	return t.step.average()
}

// setStep sets h for the next iteration, and L so as to keep T.
func (w *sharedWarmup) setStep(t *tuner) {
	// Until chains are steady, the cap on L rises by only one step in so many iterations. The scales
	// that they show on their way in are too wide, and following them cost several times the gradients.
	const iterationsPerStep = 16
	h := w.nominalStep(t)
	t.settings.StepSize = t.step.current()
	if w.usesGivenStep(t) {
		t.settings.StepSize = h
	}
	switch {
	case t.config.Steps.fixed:
	case w.phase == closing:
		t.followTime(h)
	case t.step.gentle():
		t.limitSteps(h, t.done)
	default:
		t.limitSteps(h, t.done/iterationsPerStep)
	}
}

// restart has a chain that was put in a mode of the given scales begin its tuning again.
func (w *sharedWarmup) restart(t *tuner, scale []float64) {
	if t.settings.Metric != Identity {
		t.metric.setScales(scale)
	}
	w.lastPotential = math.Inf(1)
	w.tally = tally{}
	t.window = newWindow(t.window.start, t.window.end, t.dim)
	t.smallest, t.largest = firstSmallest, firstLargest
	t.step = newDualAverage(firstStepSize, coarseCaution)
}
