package chain

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// blockBytes of draws make a block: enough to be stored with little waste, and well within one message.
	blockBytes = 256 << 10
	// drawBytesPerStateByte lets a block grow where the state that travels with it is large, so that most of it is still draws.
	drawBytesPerStateByte = 3
	// maxBlockBytes bounds that growth, and so the memory of whoever collects blocks.
	maxBlockBytes = 8 << 20
)

// A Chain is a running chain. It is not safe for concurrent use.
type Chain struct {
	spec    Spec
	sampler *sampler.Sampler
	state   State
	// shares says that the chain's warm-up is shared.
	shares bool
	// hash identifies the state in which the next block begins.
	hash       Hash
	reporter   Reporter // nil if x is recorded as it is
	reportSeed uint64
	values     []float64 // one draw's parameters
}

// Open returns the chain in the given state. From the zero State it searches for
// a start, and fails with [sampler.ErrBadPoint] if a hundred tries find none.
func Open(target sampler.Target, spec Spec, state State) (*Chain, error) {
	var err error
	spec.Sampler, err = spec.Sampler.Canonical()
	if err != nil {
		return nil, err
	}
	if spec.Thin < 0 {
		return nil, fmt.Errorf("thin must be 1 or more, not %d", spec.Thin)
	}
	spec.Thin = max(spec.Thin, 1)
	reportStream := spec.stream("report", spec.Index)
	c := &Chain{spec: spec, state: state, hash: state.Hash(), reportSeed: binary.LittleEndian.Uint64(reportStream[:])}
	c.shares = spec.FirstMeeting() > 0
	if state.checkpoint == nil {
		c.sampler, err = start(target, spec)
	} else {
		c.sampler, err = sampler.Restore(target, spec.Sampler, state.checkpoint)
	}
	if err != nil {
		return nil, err
	}
	c.values = make([]float64, target.Dim())
	if reporter, ok := target.(Reporter); ok {
		c.reporter = reporter
		c.values = make([]float64, len(reporter.Names()))
	}
	if len(c.values) == 0 {
		return nil, errors.New("the model reports no values")
	}
	return c, nil
}

// Position returns the chain's position. The slice is valid until the next Advance and must not be changed.
func (c *Chain) Position() []float64 { return c.sampler.Position() }

// Abandon ends even an iteration that is under way, as [sampler.Sampler.Abandon] does. It may be called from any
// goroutine, once the context of Advance is done. The chain, and the block that Advance then returns, must be dropped.
func (c *Chain) Abandon() { c.sampler.Abandon() }

// Advance runs the chain until it has kept total draws in all, or a block is
// full, or ctx is done, and returns the stretch that it ran. Unless the draws
// are already there, it makes at least one iteration.
func (c *Chain) Advance(ctx context.Context, total int) Block {
	room := c.newRoom(total - c.state.Draws)
	kept := 0
	for kept < room.Len {
		c.iterate()
		if c.atDraw() {
			c.record(room, kept)
			kept++
		}
		if ctx.Err() != nil {
			break
		}
	}
	return c.endBlock(room.truncate(kept))
}

// AdvanceWarmup runs the chain until it has made total iterations of warm-up in all, or warm-up is over, or ctx is
// done, and returns the stretch that it ran. Unless it is already there, it makes at least one iteration.
func (c *Chain) AdvanceWarmup(ctx context.Context, total int) Block {
	for c.state.WarmupIterations < total && c.sampler.WarmingUp() {
		c.iterate()
		if ctx.Err() != nil {
			break
		}
	}
	return c.endBlock(Draws{First: c.state.Draws})
}

// newRoom returns empty Draws with space for the wanted number of draws, or for as many as one block holds.
func (c *Chain) newRoom(wanted int) Draws {
	columns := commonStats + len(c.values)
	bytes := min(max(blockBytes, drawBytesPerStateByte*len(c.state.checkpoint)), maxBlockBytes)
	fitting := max(1, bytes/(codec.WordBytes*columns))
	rows := max(0, min(wanted, fitting))
	room := Draws{First: c.state.Draws, Len: rows, Values: make([]float64, rows*columns)}
	for _, name := range c.spec.Sampler.Method.Traits().Statistics {
		room.Statistics = append(room.Statistics, Statistic{Name: name, Values: make([]float64, rows)})
	}
	return room
}

// endBlock returns the stretch since the last block, and begins the next.
func (c *Chain) endBlock(draws Draws) Block {
	c.state.Settings = c.sampler.Settings()
	c.state.Events.Refined = c.sampler.Refined()
	c.state.NextMeeting = c.sampler.NextMeeting()
	c.state.checkpoint = c.sampler.Checkpoint()
	block := Block{From: c.hash, To: c.state, Draws: draws}
	c.hash = c.state.Hash()
	return block
}

// iterate makes one iteration and counts it.
func (c *Chain) iterate() {
	warmingUp := c.sampler.WarmingUp()
	t := c.sampler.Step()
	s := &c.state
	if warmingUp {
		s.WarmupIterations++
		s.WarmupGradients += t.Gradients
		return
	}
	s.Iterations++
	s.Gradients += t.Gradients
	s.pending.gradients += float64(t.Gradients)
	s.pending.acceptance += t.Acceptance
	if t.Accepted {
		s.Accepted++
	}
	if t.Divergent {
		s.Divergences++
		s.pending.divergences++
	}
	if c.shares {
		s.countRejections(t.Accepted)
	}
	if t.Blocked {
		s.Events.Blocked++
	}
	if t.Unresolved {
		s.Events.Unresolved++
	}
}

// atDraw reports whether the last iteration gives a draw that thinning keeps.
func (c *Chain) atDraw() bool {
	return c.state.Iterations > 0 && c.state.Iterations%c.spec.Thin == 0
}

// record writes the present draw to one row of room.
func (c *Chain) record(room Draws, row int) {
	s := &c.state
	common := [commonStats]float64{
		LogDensity:  -c.sampler.Potential(),
		Acceptance:  s.pending.acceptance / float64(c.spec.Thin),
		Gradients:   s.pending.gradients,
		Divergences: s.pending.divergences,
		Energy:      c.sampler.Energy(),
	}
	for stat, value := range common {
		room.Values[stat*room.Len+row] = value
	}
	for i, value := range c.sampler.Statistics() {
		room.Statistics[i].Values[row] = value
	}
	for j, value := range c.parameters() {
		room.Values[(commonStats+j)*room.Len+row] = value
	}
	s.Draws++
	s.pending = sums{}
}

// parameters returns what is recorded of the present position.
func (c *Chain) parameters() []float64 {
	if c.reporter == nil {
		return c.sampler.Position()
	}
	seed := rand.NewPCG(c.reportSeed, uint64(c.state.Draws)).Uint64()
	c.reporter.Report(c.values, c.sampler.Position(), seed)
	return c.values
}
