package scheduler

import (
	"fmt"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// heldReports and heldBytes bound the reports in memory between the bus and the store. The rest wait on the bus.
	heldReports = 256
	heldBytes   = 16 << 20
	// maxCrashes is how often in a row a chain's model may crash before the chain fails.
	// One crash may be the machine's fault. A model that crashes three times from the same state will do so again.
	maxCrashes = 3
	// A commit costs as much as storing a whole block. So blocks that nobody waits for are gathered for up to
	// gatherTime, which is half of what a block may take, or until they come to gatherBytes.
	gatherTime  = 500 * time.Millisecond
	gatherBytes = heldBytes / 8
)

// collect commits reports in batches, which are larger the longer a commit takes.
func (c *Coordinator) collect() {
	inbox := make(chan bus.Delivery, heldReports)
	room := semaphore.NewWeighted(heldBytes)
	weight := func(d bus.Delivery) int64 { return int64(min(d.Size, heldBytes)) }
	go func() {
		defer close(inbox)
		c.bus.Collect(c.ctx, func(d bus.Delivery) {
			if err := room.Acquire(c.ctx, weight(d)); err == nil {
				inbox <- d
			}
		})
	}()
	for first := range inbox {
		batch := gather(first, inbox, time.After(gatherTime))
		if err := c.commit(batch); err != nil {
			c.haltAll(fmt.Errorf("writing draws: %w", err))
		}
		for _, d := range batch {
			c.bus.acknowledge(d)
			room.Release(weight(d))
		}
	}
}

// gather returns a report with all that are waiting behind it. Unless one of them is urgent, it first waits for more, until timeUp.
func gather(first bus.Delivery, inbox <-chan bus.Delivery, timeUp <-chan time.Time) []bus.Delivery {
	batch := []bus.Delivery{first}
	for bytes := first.Size; bytes < gatherBytes && !isUrgent(batch[len(batch)-1].Report); {
		select {
		case next, open := <-inbox:
			if !open {
				return batch
			}
			batch = append(batch, next)
			bytes += next.Size
		case <-timeUp:
			return batch
		}
	}
	for range len(inbox) {
		batch = append(batch, <-inbox)
	}
	return batch
}

// isUrgent reports whether something waits for a report to be stored: its chain's next task, or whoever sent the tick.
func isUrgent(r wire.Report) bool { return r.Ending != wire.NotEnded || r.Tick != 0 }

// commit stores a batch's blocks and only then acts on its endings, so that the next task starts from the new head.
func (c *Coordinator) commit(batch []bus.Delivery) error {
	c.committing.Lock()
	defer c.committing.Unlock()
	if err := c.storeBlocks(batch); err != nil {
		return err
	}
	var failures []failure
	c.mu.Lock()
	for _, d := range batch {
		if d.Tick != 0 {
			c.tickReturned(d.Tick)
		} else if f, failed := c.conclude(d.Report); failed {
			failures = append(failures, f)
		}
	}
	c.mu.Unlock()
	return c.fail(failures)
}

// storeBlocks offers the batch's blocks to the store, which takes those that continue their chain's head.
func (c *Coordinator) storeBlocks(batch []bus.Delivery) error {
	var entries []store.Entry
	var chains []*chainState
	var reports []wire.Report
	for _, d := range batch {
		ch, err := c.admit(d.Report)
		if err != nil {
			return err
		}
		if ch != nil {
			entries = append(entries, store.Entry{Chain: ch.id, Block: *d.Block, CPU: max(d.CPU, 0)})
			chains = append(chains, ch)
			reports = append(reports, d.Report)
		}
	}
	if len(entries) == 0 {
		return nil
	}
	began := time.Now()
	heads, err := c.store.Append(entries)
	if err != nil {
		return err
	}
	c.metrics.committed(entries, heads, time.Since(began))
	appended := map[*run][]wire.Report{}
	for i, ch := range chains {
		if heads[i] != nil {
			appended[ch.run] = append(appended[ch.run], reports[i])
		}
	}
	if err := c.storeObservations(appended); err != nil {
		return err
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	for i, ch := range chains {
		if heads[i] != nil {
			*ch.head() = *heads[i]
			ch.advance(reports[i].Wall)
		}
	}
	for _, ch := range chains {
		c.reschedule(ch)
	}
	return nil
}

// admit returns the chain that a report's block may be offered to, or nil if it has no block that fits a run.
func (c *Coordinator) admit(report wire.Report) (*chainState, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	ch, block := c.chainOf(report.Lease), report.Block
	if ch == nil || block == nil {
		return nil, nil
	}
	r := ch.run
	if err := c.learnNames(r, report.Names); err != nil {
		return nil, err
	}
	if !ch.inRound || ch.goal().OvershotBy(block.To.Counts) {
		return nil, nil
	}
	otherWidth := block.Len > 0 && block.Parameters() != len(r.records.Record.Parameters)
	otherNames := report.Names != nil && wire.NamesDigest(report.Names) != r.namesDigest
	if otherWidth || otherNames {
		c.log.Warn().Str("worker", report.Worker).Str("run", r.id).Msg("dropped a block whose parameters are not the run's")
		r.setback.note(fmt.Errorf("%s has other parameters than the run: give every worker the same build", report.Worker))
		return nil, nil
	}
	r.observePace(report, ch.head())
	r.observeIterationTime(report, ch.head())
	return ch, nil
}

// chainOf returns the chain of a run in progress that a lease names, or nil. The lease itself may have ended.
// The caller holds c.mu.
func (c *Coordinator) chainOf(l wire.Lease) *chainState {
	r := c.runs[l.Run]
	if r == nil || r.ctx.Err() != nil || l.Cell < 0 || l.Cell >= len(r.chains) || l.Chain < 0 || l.Chain >= len(r.chains[l.Cell]) {
		return nil
	}
	return &r.chains[l.Cell][l.Chain]
}

// learnNames stores the parameters' names of a model that only its workers know, when the first of them says.
// The caller holds c.mu.
func (c *Coordinator) learnNames(r *run, names []string) error {
	if r.namesDigest != "" || len(names) == 0 {
		return nil
	}
	if err := c.store.UpdateRun(r.id, func(record *store.Run) { record.Parameters = names }, nil); err != nil {
		return err
	}
	r.records.Record.Parameters = names
	r.namesDigest = wire.NamesDigest(names)
	return nil
}

// A failure is a chain that cannot go on.
type failure struct {
	chain  *chainState
	reason string
}

// conclude renews the lease that a report names, or ends it if the report has an ending.
// A chain that must fail keeps its lease until that is written down. The caller holds c.mu.
func (c *Coordinator) conclude(report wire.Report) (f failure, failed bool) {
	l := c.leases[report.Lease.ID]
	if l == nil {
		return failure{}, false
	}
	l.heard = time.Now()
	ch := l.chain
	switch report.Ending {
	case wire.NotEnded:
		return failure{}, false
	case wire.Refused:
		return failure{chain: ch, reason: report.Error + "."}, true
	case wire.Crashed:
		ch.crashes++
		if ch.crashes >= maxCrashes {
			return failure{chain: ch, reason: fmt.Sprintf("%s (tried %d times).", report.Error, maxCrashes)}, true
		}
	case wire.Returned:
		if report.Block == nil {
			c.pauseIfEnoughFetch(ch.run)
		}
	case wire.NoData:
		ch.run.setback.note(fmt.Errorf("%s could not fetch the model: %s", report.Worker, report.Error))
		ch.run.supplyAgain()
	}
	c.requeue(l)
	return failure{}, false
}

// fail writes down why chains failed, and only then takes them out of their round.
func (c *Coordinator) fail(failures []failure) error {
	if len(failures) == 0 {
		return nil
	}
	reasons := map[store.ChainID]string{}
	for _, f := range failures {
		reasons[f.chain.id] = f.reason
	}
	if err := c.store.SetFailures(reasons); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, f := range failures {
		f.chain.head().Failure = f.reason
		c.logChain(f.chain).Str("reason", f.reason).Msg("chain failed")
		c.reschedule(f.chain)
	}
	return nil
}
