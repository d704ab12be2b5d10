package chain

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// A block holds about blockBytes of draws, or more where the state that travels with it is large.
	blockBytes    = 256 << 10
	maxBlockBytes = 8 << 20
)

// A Chain is a running chain. It is not safe for concurrent use.
type Chain struct {
	spec       Spec
	sampler    *sampler.Sampler
	state      State
	hash       Hash
	reporter   Reporter // nil if x is recorded as it is
	reportSeed uint64
	values     []float64 // one draw's parameters
}

// Open returns the chain in the given state. From the zero State it searches for
// a start, and fails with [sampler.ErrBadPoint] if a hundred tries find none.
func Open(target sampler.Target, spec Spec, state State) (*Chain, error) {
	var err error
	if spec.Sampler, err = spec.Sampler.Canonical(); err != nil {
		return nil, err
	}
	if spec.Thin < 0 {
		return nil, fmt.Errorf("thin must be 1 or more, not %d", spec.Thin)
	}
	spec.Thin = max(spec.Thin, 1)
	seed := spec.stream("report", spec.Index)
	c := &Chain{spec: spec, state: state, hash: state.Hash(), reportSeed: binary.LittleEndian.Uint64(seed[:])}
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
		c.reporter, c.values = reporter, make([]float64, len(reporter.Names()))
	}
	if len(c.values) == 0 {
		return nil, errors.New("the model reports no values")
	}
	return c, nil
}

// Position returns the chain's position. The slice is valid until the next Advance and must not be changed.
func (c *Chain) Position() []float64 { return c.sampler.Position() }

// Advance runs the chain until it has kept total draws in all, or a block is
// full, or ctx is done, and returns the stretch that it ran. Unless the draws
// are already there, it makes at least one iteration.
func (c *Chain) Advance(ctx context.Context, total int) Block {
	columns := stats + len(c.values)
	size := min(max(blockBytes, 3*len(c.state.checkpoint)), maxBlockBytes)
	capacity := max(0, min(total-c.state.Draws, max(1, size/(8*columns))))
	room := Draws{Len: capacity, Values: make([]float64, capacity*columns)}
	kept := 0
	for kept < capacity {
		if c.iterate() {
			c.record(room, kept)
			kept++
		}
		if ctx.Err() != nil {
			break
		}
	}
	for column := 1; column < columns && kept < capacity; column++ {
		copy(room.Values[column*kept:], room.Values[column*capacity:][:kept])
	}

	c.state.Settings, c.state.checkpoint = c.sampler.Settings(), c.sampler.Checkpoint()
	block := Block{From: c.hash, To: c.state, Draws: Draws{c.state.Draws - kept, kept, room.Values[:kept*columns]}}
	c.hash = c.state.Hash()
	return block
}

// iterate makes one iteration and reports whether it ends in a draw to keep.
func (c *Chain) iterate() bool {
	s, t := &c.state, c.sampler.Step()
	if s.WarmupIterations < c.spec.Warmup*c.spec.Thin {
		s.WarmupIterations++
		s.WarmupGradients += t.Gradients
		return false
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
	return s.Iterations%c.spec.Thin == 0
}

// record writes the present draw to one row of room.
func (c *Chain) record(room Draws, row int) {
	s := &c.state
	for stat, value := range [stats]float64{
		LogDensity:  -c.sampler.Potential(),
		Acceptance:  s.pending.acceptance / float64(c.spec.Thin),
		Gradients:   s.pending.gradients,
		Divergences: s.pending.divergences,
		Energy:      c.sampler.Energy(),
	} {
		room.Values[stat*room.Len+row] = value
	}
	values := c.sampler.Position()
	if c.reporter != nil {
		c.reporter.Report(c.values, values, rand.NewPCG(c.reportSeed, uint64(s.Draws)).Uint64())
		values = c.values
	}
	for j, value := range values {
		room.Values[(stats+j)*room.Len+row] = value
	}
	s.Draws++
	s.pending = State{}.pending
}
