package sampler

import "math"

// progress is 1 − ρ, where ρ is the correlation of one iteration with the next: the mean squared jump over twice the variance.
type progress struct{ slowestAxis, potential float64 }

// measureProgress corrects the surrogate by how far the chains really jumped, where the config leaves T to tuning.
//
// An axis may be slow because trajectories end before they have crossed it, as with the log of a scale in a non-centred
// model. It is then given the width that explains its progress, which lengthens T and lowers γ. Or it may only follow Φ,
// as in a funnel. Φ moves by what the refreshments of the velocity add and take, so longer trajectories would not help.
func (p *place) measureProgress(pooled *window) {
	const (
		// An axis follows Φ unless Φ is followingFactor times as fast.
		followingFactor = 1.5
		// Below slowProgress, which is half that of a tuned Gaussian, an axis that follows Φ holds the run back.
		slowProgress = 0.4
		// A width within leastWidening of the measured one is no news. One stage's evidence is good for mostWidening.
		leastWidening, mostWidening = 1.2, 3
		// widthStep is how finely the width is searched for.
		widthStep = 1.05
	)
	t := p.tuner
	if t.config.Method != MALT || t.config.Steps.fixed || t.config.Time != 0 {
		return
	}
	made, iterations := p.progress(pooled)
	if made.potential < followingFactor*made.slowestAxis {
		p.shared.diffusive = made.slowestAxis < slowProgress
		return
	}
	acceptance := float64(pooled.count) / float64(iterations)
	g := surrogate{h: t.step.average()}
	width := t.largest
	for width < mostWidening*t.largest && acceptance*(1-g.correlation(width, t.settings.Gamma, t.settings.Steps)) > made.slowestAxis {
		width *= widthStep
	}
	if width > leastWidening*t.largest {
		t.largest = width
	}
}

// progress returns that of the stage that has ended, and the iterations of all the chains in it.
func (p *place) progress(pooled *window) (made progress, iterations int) {
	var potential, potentialSquares, potentialJumps float64
	jumps := make([]float64, p.tuner.dim)
	for _, s := range p.members {
		sums := &s.shared.tally
		mergeMoments(&potential, &potentialSquares, iterations, sums.potential, sums.potentialSquares, sums.iterations)
		iterations += sums.iterations
		potentialJumps += sums.potentialJumps
		for i, jump := range sums.jumps {
			jumps[i] += jump
		}
	}
	n := float64(iterations)
	made = progress{slowestAxis: math.Inf(1), potential: potentialJumps / (2 * potentialSquares)}
	for i, jump := range jumps {
		made.slowestAxis = min(made.slowestAxis, jump/n/(2*pooled.variance(i)))
	}
	// Each has a relative error of about 1/√n, and the least of d is low by about √(2 log d) of those.
	made.slowestAxis *= 1 + math.Sqrt(2*math.Log(float64(len(jumps)))/n)
	return made, iterations
}
