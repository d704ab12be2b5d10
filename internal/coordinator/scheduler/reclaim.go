package scheduler

import (
	"fmt"
	"time"
)

// silence is how long a task that has left the queue may go unmentioned before it is lost: five heartbeats.
const silence = 5 * time.Second

// reclaimLost is what happens when a worker dies, freezes or is cut off, or the broker loses a task.
//
// A worker lists its leases in every heartbeat (see hear). So nobody mentions a dead worker's leases again, and each of
// their chains is put back in line, to go on from its stored head. Should the old holder come back, the store takes
// whichever block first continues that head, and no harm is done.
//
// asOf is the time of a tick that has come back through the report queue, behind every report sent before it. Silence
// is measured up to then, so neither a backlog of reports nor an absent broker makes a lease look lost.
// The caller holds c.mu.
func (c *Coordinator) reclaimLost(asOf time.Time) {
	for _, l := range c.leases {
		offered := l.sequence != 0
		if offered && asOf.Sub(l.heard) > silence {
			l.chain.losses++
			c.metrics.lost.Inc()
			c.logChain(l.chain).Str("worker", l.worker).Msg("lease lost; the chain goes on from its last block")
			c.requeue(l)
		}
	}
}

// lossWarnings names a chain of a run that keeps losing its worker. It is never failed for that, as machines may vanish at will.
func (c *Coordinator) lossWarnings(id string) []string {
	// suspiciousLosses in a row are more than even cheap machines explain.
	const suspiciousLosses = 5
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.runs[id]
	if r == nil {
		return nil
	}
	for _, chains := range r.chains {
		for _, ch := range chains {
			if ch.losses >= suspiciousLosses {
				return []string{fmt.Sprintf("cell %d: chain %d has lost %d workers in a row. "+
					"If the model kills them, by running out of memory for instance, cancel the run.", ch.id.Cell, ch.id.Chain+1, ch.losses)}
			}
		}
	}
	return nil
}
