package sampler

const (
	// usualAim is the acceptance rate aimed at where nothing calls for another. It lies between
	// the paper's 65%, which is best in the limit of many dimensions, and the 80% that suits Framingham.
	usualAim = 0.76
	// diffusiveAim is for a shallow funnel, in whose neck chains stick at the usual aim. It lies amid those
	// that served three centred hierarchical models about equally, which were 0.8 to 0.92.
	diffusiveAim = 0.86
	// highestAim is as far as stiffness raises the aim. Beyond it h shrinks fast for little gain.
	highestAim = 0.95
	// largeError is an energy error that a Gaussian all but never gives at the acceptance rates aimed at.
	largeError = 6
	// aimPerLargeErrorRate raises the aim to highestAim when one iteration in a hundred has a large error.
	aimPerLargeErrorRate = 20
	// sharedAimPerLargeErrorRate is less, as a shared warm-up has refined steps to turn to.
	sharedAimPerLargeErrorRate = 8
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
	return raisedAim(aimPerLargeErrorRate, t.largeErrors, t.done-t.settledAt())
}

// raisedAim allows for large errors, which mean that somewhere the target is much stiffer than in its bulk, and needs a smaller h.
func raisedAim(perRate float64, largeErrors, iterations int) float64 {
	raise := perRate * float64(largeErrors) / float64(iterations+calmIterations)
	return min(highestAim, usualAim+raise)
}

// smoothness is what h is tuned by: the acceptance, less where steps were refined, since those are accepted at any h.
func (t Transition) smoothness() float64 { return t.Acceptance * (1 - t.roughShare) }
