package native

import "github.com/maltgrid/maltgrid/internal/schema/wire"

// An ExceptionLog holds what a model has thrown in the present block, which lasts about a second.
//
// A model is not told when warm-up ends, which may be within a block. But a block says how many gradients
// it spent on sampling, and those are its last. So each exception is noted with the number of its gradient.
type ExceptionLog struct {
	gradients int // that were asked for
	throws    []throw
	// firstOfKind has the first message of each kind, which its throws share.
	firstOfKind map[string]string
}

type throw struct {
	message string
	// gradient counts from 1.
	gradient int
	// generating says that a draw's values were being computed, and not the density.
	generating bool
}

// CountGradient notes that a gradient is asked for.
func (l *ExceptionLog) CountGradient() { l.gradients++ }

// InDensity notes an exception from the density or its gradient.
func (l *ExceptionLog) InDensity(err error) {
	l.throws = append(l.throws, throw{message: l.firstLike(err), gradient: l.gradients})
}

// InGeneratedQuantities notes an exception from computing the values of a draw.
func (l *ExceptionLog) InGeneratedQuantities(err error) {
	l.throws = append(l.throws, throw{message: l.firstLike(err), generating: true})
}

// firstLike returns the first message of an exception's kind.
func (l *ExceptionLog) firstLike(err error) string {
	if l.firstOfKind == nil {
		l.firstOfKind = map[string]string{}
	}
	kind := wire.ExceptionKind(err.Error())
	if _, known := l.firstOfKind[kind]; !known {
		l.firstOfKind[kind] = err.Error()
	}
	return l.firstOfKind[kind]
}

// EndBlock empties the log, and returns the exceptions of a block, given how many gradients it spent on sampling.
func (l *ExceptionLog) EndBlock(samplingGradients int) []wire.Exception {
	var counted []wire.Exception
	positions := map[wire.Exception]int{} // in counted, by message and phase
	for _, t := range l.throws {
		e := wire.Exception{Message: t.message, Phase: t.phase(l.gradients - samplingGradients)}
		if _, known := positions[e]; !known {
			positions[e] = len(counted)
			counted = append(counted, e)
		}
		counted[positions[e]].Count++
	}
	*l = ExceptionLog{}
	return wire.MergeExceptions(nil, counted)
}

func (t throw) phase(gradientsBeforeSampling int) wire.ExceptionPhase {
	switch {
	case t.generating:
		return wire.InGeneratedQuantities
	case t.gradient <= gradientsBeforeSampling:
		return wire.InWarmup
	default:
		return wire.InSampling
	}
}
