package stan

import (
	"math"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// checkExceptions runs a task on a model in which nothing diverges but by an exception, and returns the task that follows.
// Every report must count exactly the divergences and the spoilt draws of its own block.
func checkExceptions(t *testing.T, p *Process, task wire.Task) (next wire.Task, all []wire.Exception) {
	next = task
	Check(t, p.Run(t.Context(), task, func(r wire.Report) bool {
		counts := map[wire.ExceptionPhase]int{}
		for _, e := range r.Exceptions {
			counts[e.Phase] += e.Count
		}
		divergences := r.Block.To.Divergences - next.State.Divergences
		spoilt := 0
		for _, noise := range r.Block.Parameter(len(standInNames) - 1) {
			if math.IsNaN(noise) {
				spoilt++
			}
		}
		if counts[wire.InSampling] != divergences || counts[wire.InGeneratedQuantities] != spoilt {
			t.Errorf("a block with %d divergences and %d spoilt draws reports %v", divergences, spoilt, r.Exceptions)
		}
		if next.State.Iterations > 0 && counts[wire.InWarmup] > 0 {
			t.Errorf("a block after warm-up reports %v", r.Exceptions)
		}
		next.State = r.Block.To
		all = wire.MergeExceptions(all, r.Exceptions)
		return true
	}))
	return next, all
}

func TestReportsCountTheExceptionsOfTheirBlocks(t *testing.T) {
	p := startChild(t, compileStandIn(t), "bad-index generate-throw")
	for _, method := range sampler.Methods() {
		for _, warmup := range []int{0, 200} {
			task := newTask(0.2, 1000)
			task.Spec.Warmup = warmup
			if warmup > 0 {
				task.Spec.Sampler = sampler.Config{Method: method, StepSize: sampler.Fixed(0.2)}
			} else if method != sampler.MALT {
				continue // without warm-up every setting must be given, and newTask gives MALT's
			}
			task, first := checkExceptions(t, p, task)
			task.Draws = 5000 // several blocks
			_, later := checkExceptions(t, p, task)

			messages := map[wire.ExceptionPhase]string{}
			all := wire.MergeExceptions(first, later)
			for _, e := range all {
				messages[e.Phase] = e.Message
			}
			if len(messages) != len(all) {
				t.Errorf("%s: a phase has several kinds in %v", method, all)
			}
			Says(t, messages[wire.InSampling], "out of range; expecting index")
			Says(t, messages[wire.InGeneratedQuantities], "in generated quantities")
			if warmup > 0 {
				Says(t, messages[wire.InWarmup], "out of range; expecting index")
			}
		}
	}
}
