package scheduler

import (
	"fmt"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// heldBytes bounds the reports in memory between the bus and the store.
	heldBytes = 16 << 20
	// maxCrashes is how often in a row a chain's model may crash before the chain fails.
	maxCrashes = 3
)

// collect commits reports in batches: whatever arrived while the last commit was being synced.
func (c *Coordinator) collect() {
	inbox, room := make(chan bus.Delivery, 256), semaphore.NewWeighted(heldBytes)
	weight := func(d bus.Delivery) int64 { return int64(min(d.Size, heldBytes)) }
	go func() {
		defer close(inbox)
		c.desk.Collect(c.ctx, func(d bus.Delivery) {
			if room.Acquire(c.ctx, weight(d)) == nil {
				inbox <- d
			}
		})
	}()
	for first := range inbox {
		batch := []bus.Delivery{first}
		for range len(inbox) {
			batch = append(batch, <-inbox)
		}
		if err := c.commit(batch); err != nil {
			c.haltAll(fmt.Errorf("writing draws: %w", err))
		}
		for _, d := range batch {
			d.Ack()
			room.Release(weight(d))
		}
	}
}

// haltAll stops every run, as a store or broker that cannot be written, on a full disk for instance, can serve none.
func (c *Coordinator) haltAll(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.runs {
		r.halt(err)
	}
}

// commit stores a batch's blocks and only then acts on its endings, so the next task starts from the new head.
func (c *Coordinator) commit(batch []bus.Delivery) error {
	c.committing.Lock()
	defer c.committing.Unlock()
	var entries []store.Entry
	var chains []*chainState
	for i := range batch {
		report := &batch[i].Report
		ch, err := c.admit(report)
		if err != nil {
			return err
		}
		if ch != nil {
			entries, chains = append(entries, store.Entry{Chain: ch.id, Block: *report.Block, CPU: max(report.CPU, 0)}), append(chains, ch)
		}
	}
	var heads []*store.Head
	if len(entries) > 0 {
		began := time.Now()
		var err error
		if heads, err = c.store.Append(entries); err != nil {
			return err
		}
		c.metrics.committed(entries, heads, time.Since(began))
	}

	c.mu.Lock()
	for i, ch := range chains {
		if heads[i] != nil {
			*ch.head(), ch.crashes, ch.losses = *heads[i], 0, 0
		}
	}
	for _, ch := range chains {
		c.settle(ch)
	}
	failures := map[store.ChainID]string{}
	var failed []*grant
	for _, d := range batch {
		if g, reason := c.conclude(d.Report); reason != "" {
			failures[g.chain.id], failed = reason, append(failed, g)
		}
	}
	c.mu.Unlock()
	return c.fail(failed, failures)
}

// admit returns the chain that a report's block may be offered to, or nil if it has no block that fits a run.
func (c *Coordinator) admit(report *bus.Report) (*chainState, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l, block := report.Lease, report.Block
	r := c.runs[l.Run]
	if r == nil || r.ctx.Err() != nil || block == nil || l.Cell < 0 || l.Cell >= len(r.chains) || l.Chain < 0 || l.Chain >= r.Plan.Chains {
		return nil, nil
	}
	if r.names == "" && len(report.Names) > 0 {
		if err := c.store.UpdateRun(l.Run, func(record *store.Run) { record.Parameters = report.Names }, nil); err != nil {
			return nil, err
		}
		r.Record.Parameters, r.names = report.Names, slot.NamesDigest(report.Names)
	}
	ch := &r.chains[l.Cell][l.Chain]
	if !ch.open || block.To.Draws > r.Cells[l.Cell].Goal {
		return nil, nil
	}
	if block.Len > 0 && block.Parameters() != len(r.Record.Parameters) || report.Names != nil && slot.NamesDigest(report.Names) != r.names {
		c.log.Warn().Str("worker", report.Worker).Str("run", l.Run).Msg("dropped a block whose parameters are not the run's")
		return nil, nil
	}
	r.observePace(report, ch.head())
	return ch, nil
}

// conclude acts on the end of a lease. If the chain must fail it says why, and leaves the lease to fail.
func (c *Coordinator) conclude(report bus.Report) (g *grant, failure string) {
	if report.Tick != 0 {
		c.reclaimLost(report.Tick)
		return nil, ""
	}
	if g = c.leases[report.Lease.ID]; g == nil {
		return nil, ""
	}
	ch := g.chain
	switch g.heard = time.Now(); report.Ending {
	case "":
		return nil, ""
	case bus.Refused:
		return g, report.Error + "."
	case bus.Crashed:
		if ch.crashes++; ch.crashes >= maxCrashes {
			return g, fmt.Sprintf("%s (tried %d times).", report.Error, maxCrashes)
		}
	case bus.NoData:
		ch.run.supplied = false
		signal(ch.run.resupply)
	}
	c.release(g)
	c.settle(ch)
	return nil, ""
}

// fail writes down why chains failed, and only then takes them out of their round.
func (c *Coordinator) fail(grants []*grant, reasons map[store.ChainID]string) error {
	if len(grants) == 0 {
		return nil
	}
	if err := c.store.SetFailures(reasons); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, g := range grants {
		ch := g.chain
		ch.head().Failure = reasons[ch.id]
		c.log.Info().Str("run", ch.id.Run).Int("cell", ch.id.Cell).Int("chain", ch.id.Chain+1).Str("reason", reasons[ch.id]).Msg("chain failed")
		c.settle(ch)
	}
	return nil
}
