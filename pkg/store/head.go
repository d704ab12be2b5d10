package store

import (
	"encoding/binary"
	"errors"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A ChainID names a chain. Cells and chains count from 0.
type ChainID struct {
	Run         string
	Cell, Chain int
}

func (id ChainID) key() []byte {
	return binary.BigEndian.AppendUint32(cellKey(id.Cell), uint32(id.Chain))
}

// A Head describes the last state of a chain that the store has.
type Head struct {
	chain.Counts
	Settings sampler.Settings
	// CPU is the processor time that the stored blocks took.
	CPU time.Duration
	// Failure says why the chain cannot go on, or is empty.
	Failure string

	hash chain.Hash
}

var unstarted = chain.State{}.Hash()

// code lists the head. A new field is a [codec.Coder.Optional] at the end.
func (h *Head) code(c *codec.Coder) {
	c.Fixed(h.hash[:])
	c.Count(&h.WarmupIterations, &h.WarmupGradients, &h.Iterations, &h.Gradients, &h.Accepted, &h.Divergences, &h.Draws, &h.Settings.Steps)
	c.Float(&h.Settings.Gamma, &h.Settings.StepSize)
	c.String((*string)(&h.Settings.Metric))
	c.String(&h.Failure)
	nanoseconds := uint64(h.CPU)
	c.Word(&nanoseconds)
	h.CPU = time.Duration(nanoseconds)
}

func putHead(run *bolt.Bucket, id ChainID, h Head) error {
	return put(run.Bucket(headsBucket), id.key(), codec.Append(nil, h.code))
}

func getHead(run *bolt.Bucket, id ChainID) (h Head, err error) {
	encoded, err := get(run.Bucket(headsBucket), id.key())
	if err == nil {
		err = codec.Decode(encoded, h.code)
	}
	return h, err
}

// Heads returns the heads of a run's chains, by cell and then by chain.
func (s *Store) Heads(id string) (heads [][]Head, err error) {
	err = s.viewRun(id, func(b *bolt.Bucket) error {
		run, err := getRun(b)
		for cell := range run.Cells {
			heads = append(heads, make([]Head, run.Chains))
			for i := 0; i < run.Chains && err == nil; i++ {
				heads[cell][i], err = getHead(b, ChainID{id, cell, i})
			}
		}
		return err
	})
	return heads, err
}

// State returns the state from which a chain goes on.
func (s *Store) State(id ChainID) (state chain.State, err error) {
	err = s.viewRun(id.Run, func(b *bolt.Bucket) error {
		h, err := getHead(b, id)
		if err != nil || h.hash == unstarted {
			return err
		}
		encoded, err := unseal(h.hash[:], getApart(b.Bucket(statesBucket), id.key()))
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
			err := inRun(id.Run, func(b *bolt.Bucket) error {
				h, err := getHead(b, id)
				if h.Failure = reason; err != nil {
					return err
				}
				return putHead(b, id, h)
			})(tx)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// An Entry is a block offered to a chain.
type Entry struct {
	Chain ChainID
	Block chain.Block
	// CPU is the processor time that the block took.
	CPU time.Duration
}

// Append stores, in one commit, each block that starts from its chain's head, and
// moves the head to the block's end. That one rule makes duplicate, late and
// reordered blocks harmless. The result has the new head for each entry that was
// stored and nil for the others, among them those of failed chains and deleted runs.
func (s *Store) Append(entries []Entry) ([]*Head, error) {
	heads := make([]*Head, len(entries))
	err := s.update(func(tx *bolt.Tx) error {
		for i, e := range entries {
			b, err := runBucket(tx, e.Chain.Run)
			if err == nil {
				heads[i], err = appendBlock(b, e)
			}
			if err != nil && !errors.Is(err, ErrNotFound) {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return heads, nil
}

func appendBlock(run *bolt.Bucket, e Entry) (*Head, error) {
	old, err := getHead(run, e.Chain)
	if err != nil || old.hash != e.Block.From || old.Draws != e.Block.First || old.Failure != "" {
		return nil, err
	}
	to := e.Block.To
	state, err := to.MarshalBinary()
	if err != nil {
		return nil, err
	}
	h := Head{Counts: to.Counts, Settings: to.Settings, CPU: old.CPU + e.CPU, hash: to.Hash()}
	return &h, errors.Join(
		putDraws(run, e.Chain, e.Block.Draws),
		putApart(run.Bucket(statesBucket), e.Chain.key(), codec.Seal(h.hash[:], state)),
		putHead(run, e.Chain, h))
}
