package scheduler

import (
	"testing"
	"time"
)

func TestOnlyTheLastChainsTakeTurnsAndOnlyLongOnes(t *testing.T) {
	const draws = 1000
	r := newRig(t)
	id := r.submit("{target: gaussian, dim: 2, gamma: 1, steps: 2, step-size: 0.5, draws: 1000}")
	r.take() // by then the run has begun
	r.mu.Lock()
	defer r.mu.Unlock()
	for name, c := range map[string]struct {
		slots, waiting, leased int
		iterationTime          time.Duration
		want                   int
	}{
		"one of the last":     {2, 3, 4, time.Millisecond, draws / 2},
		"many wait behind it": {2, 4, 4, time.Millisecond, draws},
		"a slot for each":     {4, 0, 4, time.Millisecond, draws},
		"one slot for all":    {1, 1, 3, time.Millisecond, draws},
		"a quick chain":       {2, 3, 4, time.Microsecond, draws},
		"no pace is known":    {2, 3, 4, 0, draws},
	} {
		own := &run{records: r.runs[id].records, waiting: waitingLine{length: c.waiting}, leased: c.leased, iterationTime: c.iterationTime}
		ch := &chainState{run: own}
		if got := ch.nextTurn(c.slots).Draws; got != c.want {
			t.Errorf("%s: the goal is %d draws, want %d", name, got, c.want)
		}
	}
}
