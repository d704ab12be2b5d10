package loop

import "github.com/maltgrid/maltgrid/internal/schema/wire"

// A courier hands in a task's reports in order, each while the next block is being made. So a slot does not idle for the broker's answer.
type courier struct {
	// send reports whether a report was handed in.
	send func(wire.Report) bool
	// outcome has the result of the last send, unless one is under way.
	outcome chan bool
}

func newCourier(send func(wire.Report) bool) courier {
	c := courier{send: send, outcome: make(chan bool, 1)}
	c.outcome <- true
	return c
}

// start begins to send a report once the last has gone. If that one failed it sends nothing, and returns false.
func (c courier) start(r wire.Report) bool {
	lastWasSent := <-c.outcome
	if !lastWasSent {
		c.outcome <- false
		return false
	}
	go func() { c.outcome <- c.send(r) }()
	return true
}

// wait returns whether all reports so far were handed in.
func (c courier) wait() bool {
	sent := <-c.outcome
	c.outcome <- sent
	return sent
}
