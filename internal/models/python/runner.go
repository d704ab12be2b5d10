package python

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A runner is a process as a slot's [slot.Runner], and as its chains' target.
type runner struct {
	*process
	native.ExceptionLog
	request, answer []byte
	// If fresh, values has the log density at x, and then its gradient.
	x, values []float64
	fresh     bool
	// cpuTime is the processor time that the child had used by the last report.
	cpuTime time.Duration
	// lost says why the child is gone, if it is. abandon then ends the task.
	lost    error
	abandon context.CancelCauseFunc
}

func newRunner(p *process) *runner {
	longestAnswer := max(1+p.Dim, len(p.Names))
	return &runner{process: p, x: make([]float64, p.Dim), values: make([]float64, 1+p.Dim), answer: make([]byte, codec.WordBytes*longestAnswer)}
}

// Run implements [slot.Runner]. A block in which the child was lost is not reported: its rejections would be false ones.
func (r *runner) Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	ctx, r.abandon = context.WithCancelCause(ctx)
	defer r.abandon(nil)
	model := slot.InProcess{Target: r, CheckGradient: !r.TrustsGradient}
	starter := &startingRunner{runner: r, chain: task.Spec.Index / max(task.Spec.GroupSize, 1)}
	if r.Starts {
		model.Target = starter
	}
	err := r.ExceptionLog.Run(ctx, model, task, func(report wire.Report) bool {
		report.CPU += r.takeCPUTime()
		return r.lost == nil && send(report)
	})
	if r.lost != nil {
		return r.lost
	}
	switch {
	case errors.Is(err, sampler.ErrBadPoint) && starter.raised != nil:
		return fmt.Errorf("found no starting point, and starting_point raised %w", starter.raised)
	case errors.Is(err, slot.ErrWrongGradient):
		return fmt.Errorf("%w. If the model computes in float32, as JAX and PyTorch do by default, its precision is too low: have it use float64", err)
	default:
		return err
	}
}

// A startingRunner is a runner whose model gives the starts of one chain.
type startingRunner struct {
	*runner
	chain int
	// raised is the last exception from doing so.
	raised error
}

// Start implements [chain.Starter]. After an exception, x is NaN, which no chain starts from.
func (s *startingRunner) Start(x []float64, random *rand.Rand) {
	if err := s.askValues(x, askStart, s.x, random.Uint64(), uint64(s.chain)); err != nil {
		s.raised = err
	}
}

// askValues sets values to the answer to a request, or to NaN if there is none.
func (r *runner) askValues(values []float64, what uint64, x []float64, words ...uint64) error {
	err := r.ask(what, x, codec.WordBytes*len(values), words...)
	codec.ReadFloats(values, r.answer)
	if err != nil {
		for i := range values {
			values[i] = math.NaN()
		}
	}
	return err
}

// ask sends a request about the point x, with any further words, and fills the first length bytes of r.answer.
func (r *runner) ask(what uint64, x []float64, length int, words ...uint64) error {
	if r.lost != nil {
		return r.lost
	}
	r.request = codec.AppendFloats(binary.LittleEndian.AppendUint64(r.request[:0], what), x)
	for _, word := range words {
		r.request = binary.LittleEndian.AppendUint64(r.request, word)
	}
	raised, err := r.process.ask(r.request, r.answer[:length])
	if err != nil {
		r.lost = err
		r.abandon(slot.ErrUnwanted)
		return err
	}
	return raised
}

// takeCPUTime returns the processor time that the child has used since it was last asked.
func (r *runner) takeCPUTime() time.Duration {
	if err := r.ask(askCPUTime, r.x, codec.WordBytes); err != nil {
		return 0
	}
	before := r.cpuTime
	r.cpuTime = time.Duration(binary.LittleEndian.Uint64(r.answer))
	return r.cpuTime - before
}

// evaluate computes both the density and its gradient, unless they are at hand.
func (r *runner) evaluate(x []float64) error {
	if r.fresh && slices.Equal(x, r.x) {
		return nil
	}
	copy(r.x, x)
	err := r.askValues(r.values, askDensity, x)
	r.fresh = err == nil
	if err != nil && r.lost == nil {
		r.InDensity(err)
	}
	return err
}

func (r *runner) Dim() int        { return len(r.x) }
func (r *runner) Names() []string { return r.description.Names }

func (r *runner) Report(values, x []float64, seed uint64) {
	if !r.Reports {
		copy(values, x)
		return
	}
	if err := r.askValues(values, askReport, x, seed); err != nil && r.lost == nil {
		r.InGeneratedQuantities(err)
	}
}

func (r *runner) Potential(x []float64) (float64, error) {
	err := r.evaluate(x)
	return -r.values[0], err
}

func (r *runner) Gradient(grad, x []float64) error {
	r.CountGradient()
	err := r.evaluate(x)
	for i, g := range r.values[1:] {
		grad[i] = -g
	}
	return err
}
