package scheduler

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// The wait between tries doubles, as each may upload a whole blob.
	firstSupplyRetry   = time.Second
	longestSupplyRetry = 8 * time.Second
	// withdrawTime bounds the tidying of the bus when a run ends. What is left there expires.
	withdrawTime = time.Second
)

// supply puts the run's queue and blobs on the bus, and again after each supplyAgain, until the run halts.
func (c *Coordinator) supply(r *run) {
	retry := firstSupplyRetry
	for r.ctx.Err() == nil {
		err := c.putOnBus(r)
		if errors.Is(err, store.ErrDamaged) {
			r.halt(err)
			return
		}
		c.mu.Lock()
		r.supplied = err == nil
		r.upload = nil
		if err != nil {
			r.setback.note(fmt.Errorf("the model cannot be put on the broker: %w", err))
		}
		c.mu.Unlock()
		if err != nil {
			c.log.Debug().Err(err).Str("run", r.id).Msg("could not put the model on the broker; trying again")
			bus.Pause(r.ctx, retry)
			retry = min(2*retry, longestSupplyRetry)
			continue
		}
		retry = firstSupplyRetry
		c.wake.signal()
		c.callRollForAbsentees()
		select {
		case <-r.resupply:
		case <-r.ctx.Done():
		}
	}
}

func (c *Coordinator) putOnBus(r *run) error {
	if _, err := c.bus.openQueue(r.ctx, r.queueName); err != nil {
		return err
	}
	observe := func(p bus.Progress) {
		c.mu.Lock()
		defer c.mu.Unlock()
		r.upload = &p
	}
	for _, blob := range r.model.Blobs {
		write := func(w io.Writer) error { return c.store.WriteBlob(w, blob.SHA256) }
		if err := c.bus.ShareData(r.ctx, blob.SHA256, write, observe); err != nil {
			return err
		}
	}
	return nil
}

// supplyAgain holds back the run's tasks until its queue and blobs are on the bus once more. The caller holds c.mu.
func (r *run) supplyAgain() {
	r.supplied = false
	r.resupply.signal()
}

// withdraw ends a halted run's leases, and removes from the bus its tasks and the blobs that no other run needs.
func (c *Coordinator) withdraw(r *run) {
	c.mu.Lock()
	tasksMayWait := r.leased > 0
	for _, l := range c.leases {
		if l.chain.run == r {
			c.release(l)
		}
	}
	unused := slices.DeleteFunc(slices.Clone(r.model.Blobs), func(blob wire.Blob) bool { return c.neededByAnother(blob, r) })
	c.mu.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), withdrawTime)
	defer cancel()
	if tasksMayWait {
		c.bus.Withdraw(ctx, r.id)
	}
	for _, blob := range unused {
		c.bus.UnshareData(ctx, blob.SHA256)
	}
}

func (c *Coordinator) neededByAnother(blob wire.Blob, r *run) bool {
	sameContent := func(other wire.Blob) bool { return other.SHA256 == blob.SHA256 }
	for _, other := range c.runs {
		if other != r && other.ctx.Err() == nil && slices.ContainsFunc(other.model.Blobs, sameContent) {
			return true
		}
	}
	return false
}
