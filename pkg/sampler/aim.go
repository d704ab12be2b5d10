package sampler

const (
	// usualAim is the acceptance rate aimed at where nothing calls for another. It lies between
	// the paper's 65%, which is best in the limit of many dimensions, and the 80% that suits Framingham.
	usualAim = 0.76
	// highestAim is as far as stiffness raises the aim. Beyond it h shrinks fast for little gain.
	highestAim = 0.95
	// largeError is an energy error that a Gaussian all but never gives at the acceptance rates aimed at.
	largeError = 6
	// aimPerLargeErrorRate raises the aim to highestAim when one iteration in a hundred has a large error.
	aimPerLargeErrorRate = 20
	// calmIterations are counted as if they had been seen with no large error, so that one early error does not decide.
	calmIterations = 100
)

// aim returns the acceptance rate that h is tuned to.
func (t *tuner) aim() float64 {
	switch {
	case t.done < t.settledAt():
		// Under an aim near 1, h can rise only slowly, so find its order of magnitude first.
		return usualAim
	case t.config.Acceptance != 0:
		return t.config.Acceptance
	case t.rules.aim != nil:
		return t.rules.aim(t.settings.Gamma, t.settings.Steps, t.nominalStep())
	}
	// Large errors mean that somewhere the target is much stiffer than in its bulk, and needs a smaller h.
	iterations := t.done - t.settledAt() + calmIterations
	raise := aimPerLargeErrorRate * float64(t.largeErrors) / float64(iterations)
	return min(highestAim, usualAim+raise)
}
