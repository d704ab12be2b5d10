package sampler

import "slices"

// grossError is an energy error that only an unstable step gives: the target is several times stiffer there than h allows.
const grossError = 100

// trouble counts the iterations of warm-up that met a place much stiffer than the bulk, with plain steps of the usual size.
type trouble struct {
	iterations int
	// large and gross count the energy errors above largeError and above grossError.
	large, gross int
	// deep counts the large ones that began where Φ was below its mean.
	deep int
}

func (t *trouble) observe(last Transition, beganDeep bool) {
	t.iterations++
	if last.EnergyError > grossError {
		t.gross++
	}
	if last.EnergyError > largeError {
		t.large++
	}
	if last.EnergyError > largeError && beganDeep {
		t.deep++
	}
}

func (t *trouble) add(other trouble) {
	t.iterations += other.iterations
	t.large += other.large
	t.gross += other.gross
	t.deep += other.deep
}

// conclusive reports whether a funnel would have shown by now. The centred eight schools give about 40 large errors in so many.
func (t trouble) conclusive() bool {
	const enoughIterations = 1000
	return t.iterations >= enoughIterations
}

// unstable reports whether plain steps break down too often for chance.
func (t trouble) unstable() bool {
	const fewest, iterationsPerError = 2, 1000
	return t.gross >= fewest && t.gross*iterationsPerError > t.iterations
}

// needsRefining reports whether plain steps break down, or give so many large errors that h would have to be much smaller.
func (t trouble) needsRefining() bool {
	// At one in iterationsPerError, only an aim above 0.9 would keep divergences away.
	// A few more allow for chance, as the question is asked at every meeting.
	const iterationsPerError, chance = 125, 4
	// A steep tail is worth refining sooner than a neck, where refined steps are dear.
	const iterationsPerTailError = 400
	inTails := t.large - t.deep
	return t.unstable() || (t.large-chance)*iterationsPerError > t.iterations || (inTails-chance)*iterationsPerTailError > t.iterations
}

// showsFunnel reports whether steps break down where the density is high. A smaller h mends that in
// a steep tail, where the mass soon ends. In a neck it only moves the point at which chains turn back.
func (t trouble) showsFunnel() bool {
	// Tails give under a half, and necks about nine tenths.
	const deepPercent = 70
	return t.unstable() && t.deep*100 > t.large*deepPercent
}

// weighTrouble adds up the errors of the stage, and refines the chains' steps if it may and they need it.
// It reports whether that question is settled, and was so before this stage ended.
func weighTrouble(members []*Sampler) (settled bool) {
	lead := &members[0].tuner
	all := members[0].shared.trouble
	for _, s := range members {
		// While h is tuned boldly, or a chain is still on its way in, errors say nothing of the target.
		if s.tuner.step.gentle() && !s.tuner.refined && s.shared.phase == learning {
			all.add(s.shared.tally.trouble)
		}
	}
	refined := slices.ContainsFunc(members, (*Sampler).Refined)
	refineNow := !refined && lead.config.MayRefine() && all.needsRefining()
	for _, s := range members {
		s.shared.trouble = all
		s.tuner.refined = refined || refineNow
	}
	return refined || !refineNow && all.conclusive()
}
