package python

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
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
	dim := len(p.names)
	return &runner{process: p, x: make([]float64, dim), values: make([]float64, 1+dim), answer: make([]byte, codec.WordBytes*(1+dim))}
}

// Run implements [slot.Runner]. A block in which the child was lost is not reported: its rejections would be false ones.
func (r *runner) Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	ctx, r.abandon = context.WithCancelCause(ctx)
	defer r.abandon(nil)
	err := r.ExceptionLog.Run(ctx, slot.InProcess{Target: r, CheckGradient: true}, task, func(report wire.Report) bool {
		report.CPU += r.takeCPUTime()
		return r.lost == nil && send(report)
	})
	if r.lost != nil {
		return r.lost
	}
	return err
}

// ask sends a request about the point x, and fills the first length bytes of r.answer.
func (r *runner) ask(what uint64, x []float64, length int) error {
	if r.lost != nil {
		return r.lost
	}
	r.request = codec.AppendFloats(binary.LittleEndian.AppendUint64(r.request[:0], what), x)
	raised, err := r.process.ask(r.request, r.answer[:length])
	if err != nil {
		r.lost = err
		r.abandon(slot.ErrUnwanted)
		return err
	}
	if raised != nil {
		r.InDensity(raised)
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
	err := r.ask(askDensity, x, len(r.answer))
	r.fresh = err == nil
	codec.ReadFloats(r.values, r.answer)
	return err
}

func (r *runner) Dim() int        { return len(r.x) }
func (r *runner) Names() []string { return r.names }

func (r *runner) Report(values, x []float64, _ uint64) { copy(values, x) }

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
