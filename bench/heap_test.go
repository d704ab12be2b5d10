package main

import (
	"fmt"
	"testing"
)

// traceLine is a line of gctrace with the given figures of the heap.
func traceLine(heap string, goal int) string {
	return fmt.Sprintf("gc 7 @0.5s 1%%: 0.02+1.1+0.003 ms clock, 0.04+0/0.5/0+0.006 ms cpu, "+
		"%s MB, %d MB goal, 0 MB stacks, 0 MB globals, 2 P\n", heap, goal)
}

func TestPeakInTrace(t *testing.T) {
	for name, c := range map[string]struct {
		trace string
		want  int
	}{
		"a goal that was never reached":    {traceLine("170->175->160", 320) + traceLine("165->166->20", 321), 175},
		"growth after the last collection": {traceLine("40->44->30", 46) + traceLine("58->61->50", 60), 100},
		"no collection":                    {"", leastGoal},
	} {
		if got := peakInTrace(c.trace); got != c.want {
			t.Errorf("%s: the peak is %d MB, want %d", name, got, c.want)
		}
	}
}
