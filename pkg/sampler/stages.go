package sampler

// A phase is the purpose of a stage, which is the part of a shared warm-up between two meetings.
//
//	0 ── learning, in stages that grow ── 78% ── measuring ── 92% ── closing ── 100%
type phase int

const (
	// learning ends in a new metric.
	learning phase = iota
	// measuring shows how the chains progress under the final metric, and ends in the final γ and T.
	measuring
	// closing tunes h for those.
	closing
)

const (
	// measuringPercent and closingPercent are those phases' shares of a warm-up of fixed length.
	measuringPercent, closingPercent = 14, 8
	// measuringIterations and closingIterations, of all chains together, are those phases' lengths once tuning has settled.
	// They give the progress and the acceptance to within about a tenth and a fiftieth.
	measuringIterations, closingIterations = 400, 300
	// shortestStage is as short as they may become, however many the chains.
	shortestStage = 6
)

// nextStage returns the phase that follows a meeting, and the iteration at which it ends. Once an
// automatic warm-up has settled, it also shortens the warm-up.
func (w *sharedWarmup) nextStage(t *tuner, reached standing) (next phase, end int) {
	lastTwo := max(2, t.length*(measuringPercent+closingPercent)/100)
	learningEnd := t.length - lastTwo
	pooled := func(iterations int) int { return max(shortestStage, iterations/w.Chains) }
	switch {
	case w.phase == measuring:
		return closing, t.length
	case w.Auto && reached == settled && t.done < learningEnd:
		t.length = min(t.length, t.done+pooled(measuringIterations)+pooled(closingIterations))
	case t.done < learningEnd:
		length := (t.window.end - t.window.start) * w.growthPercent(reached) / 100
		// The last stage takes in what would be too little for another.
		if left := learningEnd - t.done; left < 2*length {
			length = left
		}
		return learning, t.done + length
	}
	left := t.length - t.done
	return measuring, t.done + max(1, left*measuringPercent/(measuringPercent+closingPercent))
}

// A standing is how far tuning has come.
type standing int

const (
	// unsteady chains are on their way in.
	unsteady standing = iota
	// steady ones have arrived, and their metric changes little.
	steady
	// unchanged says that another stage would add little to the tuning.
	unchanged
	// settled says also that a funnel would have shown by now.
	settled
)

// growthPercent returns the length of the next stage of learning, as a share of the last.
func (w *sharedWarmup) growthPercent(reached standing) int {
	// A metric is soon out of date while chains are on their way in. Once it changes no more, a meeting only costs time.
	const whileUnsteady, whileSteady, onceUnchanged = 115, 160, 400
	switch {
	case reached == unsteady:
		return whileUnsteady
	case reached == steady || w.Auto:
		return whileSteady
	default:
		return onceUnchanged
	}
}
