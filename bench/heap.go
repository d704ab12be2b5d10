package main

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

// collection matches a collection's line in gctrace, which gives the heap in MB at the start of marking, at its
// end, and what was found live. The groups are the last two.
var collection = regexp.MustCompile(`\d+->(\d+)->(\d+) MB`)

// At the default GOGC of 100, the collector lets the heap grow to twice what was live, and to 4 MB at least.
const (
	goalOverLive = 2
	leastGoal    = 4
)

// peakHeap runs a command and returns an upper bound on its heap, in MB.
func peakHeap(cmd *exec.Cmd) int {
	var trace strings.Builder
	cmd.Env = append(os.Environ(), "GODEBUG=gctrace=1")
	cmd.Stderr = &trace
	output(cmd)
	return peakInTrace(trace.String())
}

// peakInTrace bounds the heap by a gctrace. Up to the last collection, the heap is largest at the end of some
// marking. After it nothing is printed, but the heap stays within the goal that it left. Earlier goals do not
// count, as a forced collection comes before its goal is reached.
func peakInTrace(trace string) int {
	peak := 0
	lastLive := 0
	for _, figures := range collection.FindAllStringSubmatch(trace, -1) {
		afterMarking := must(strconv.Atoi(figures[1]))
		peak = max(peak, afterMarking)
		lastLive = must(strconv.Atoi(figures[2]))
	}
	lastGoal := max(goalOverLive*lastLive, leastGoal)
	return max(peak, lastGoal)
}
