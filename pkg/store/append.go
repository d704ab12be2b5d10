package store

import (
	"errors"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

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
		s.blockRoom.reuse()
		for i, e := range entries {
			head, err := s.appendEntry(tx, e)
			if err != nil {
				return err
			}
			heads[i] = head
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return heads, nil
}

// appendEntry returns the chain's new head, or nil if the block is passed over.
func (s *Store) appendEntry(tx *bolt.Tx, e Entry) (*Head, error) {
	run, err := runBucket(tx, e.Chain.Run)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	old, err := getHead(run, e.Chain)
	if err != nil {
		return nil, err
	}
	continues := e.Block.From == old.hash && e.Block.First == old.Draws
	if !continues || old.Failure != "" {
		return nil, nil
	}

	to := e.Block.To
	head := Head{
		Counts:      to.Counts,
		Settings:    to.Settings,
		Events:      to.Events,
		NextMeeting: to.NextMeeting,
		CPU:         old.CPU + e.CPU,
		hash:        to.Hash(),
	}
	if err := putBlock(run, e.Chain, e.Block.Draws, s.blockRoom); err != nil {
		return nil, err
	}
	if err := putState(run, e.Chain, head.hash, to); err != nil {
		return nil, err
	}
	if err := putHead(run, e.Chain, head); err != nil {
		return nil, err
	}
	return &head, nil
}
