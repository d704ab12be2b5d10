package store

import (
	"encoding/binary"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A ChainID names a chain. Cells and chains count from 0.
type ChainID struct {
	Run         string
	Cell, Chain int
}

// key names the chain within its run's buckets.
func (id ChainID) key() []byte {
	return binary.BigEndian.AppendUint32(cellKey(id.Cell), uint32(id.Chain))
}

// A Head describes the last state of a chain that the store has.
type Head struct {
	chain.Counts
	Settings sampler.Settings
	// Events and NextMeeting are as in [chain.State].
	Events      chain.Events
	NextMeeting int
	// CPU is the processor time that the stored blocks took.
	CPU time.Duration
	// Failure says why the chain cannot go on, or is empty.
	Failure string

	// hash identifies the state, from which the next block must start.
	hash chain.Hash
}

// unstarted is the hash in the head of a chain that has no block yet, and so no stored state.
var unstarted = chain.State{}.Hash()

// code writes or reads the head's fields. A new field is a [codec.Coder.Optional] at the end.
func (h *Head) code(c *codec.Coder) {
	c.Fixed(h.hash[:])
	c.Count(&h.WarmupIterations, &h.WarmupGradients, &h.Iterations, &h.Gradients, &h.Accepted, &h.Divergences, &h.Draws)
	c.Count(&h.Settings.Steps)
	c.Float(&h.Settings.Gamma, &h.Settings.StepSize)
	c.String((*string)(&h.Settings.Metric))
	c.String(&h.Failure)
	nanoseconds := uint64(h.CPU)
	c.Word(&nanoseconds)
	h.CPU = time.Duration(nanoseconds)
	c.Optional("meeting", h.NextMeeting > 0, func(c *codec.Coder) { c.Count(&h.NextMeeting) })
	c.Optional("events", h.Events != chain.Events{}, func(c *codec.Coder) {
		e := &h.Events
		c.Count(&e.Relocations, &e.Modes, &e.MissedModes, &e.Blocked, &e.Unresolved, &e.Stuck)
		c.Bool(&e.Refined)
		c.Bool(&e.UnrefinedFunnel)
	})
}

func putHead(run *bolt.Bucket, id ChainID, h Head) error {
	return put(run.Bucket(headsBucket), id.key(), codec.Append(nil, h.code))
}

func getHead(run *bolt.Bucket, id ChainID) (Head, error) {
	encoded, err := get(run.Bucket(headsBucket), id.key())
	if err != nil {
		return Head{}, err
	}
	var h Head
	err = codec.Decode(encoded, h.code)
	return h, err
}

// Heads returns the heads of a run's chains, by cell and then by chain.
func (s *Store) Heads(id string) (heads [][]Head, err error) {
	err = s.viewRun(id, func(b *bolt.Bucket) error {
		run, err := getRun(b)
		if err != nil {
			return err
		}
		for range run.Cells {
			heads = append(heads, make([]Head, run.Chains))
		}
		for cell := range run.Cells {
			for i := range run.Chains {
				heads[cell][i], err = getHead(b, ChainID{Run: id, Cell: cell, Chain: i})
				if err != nil {
					return err
				}
			}
		}
		return nil
	})
	return heads, err
}

// putState seals the state with its hash in place of its key, so that it is sound only under the head that names it.
func putState(run *bolt.Bucket, id ChainID, hash chain.Hash, state chain.State) error {
	encoded, err := state.MarshalBinary()
	if err != nil {
		return err
	}
	return putApart(run.Bucket(statesBucket), id.key(), codec.Seal(hash[:], encoded))
}

// State returns the state from which a chain goes on.
func (s *Store) State(id ChainID) (state chain.State, err error) {
	err = s.viewRun(id.Run, func(run *bolt.Bucket) error {
		h, err := getHead(run, id)
		if err != nil {
			return err
		}
		if h.hash == unstarted {
			return nil
		}
		encoded, err := unseal(h.hash[:], getApart(run.Bucket(statesBucket), id.key()))
		if err != nil {
			return err
		}
		return state.UnmarshalBinary(encoded)
	})
	return state, err
}

// SetFailures records why chains cannot go on. An empty reason clears a failure.
func (s *Store) SetFailures(reasons map[ChainID]string) error {
	return s.update(func(tx *bolt.Tx) error {
		for id, reason := range reasons {
			if err := setFailure(tx, id, reason); err != nil {
				return err
			}
		}
		return nil
	})
}

func setFailure(tx *bolt.Tx, id ChainID, reason string) error {
	run, err := runBucket(tx, id.Run)
	if err != nil {
		return err
	}
	h, err := getHead(run, id)
	if err != nil {
		return err
	}
	h.Failure = reason
	return putHead(run, id, h)
}
