package store

import (
	"fmt"
	"slices"

	bolt "go.etcd.io/bbolt"
)

var censusKey = []byte("census")

// A census lists the runs, so that one lost to damage is noticed.
type census struct {
	// Last is the highest ID ever given. IDs are never used twice.
	Last int      `json:"last"`
	Runs []string `json:"runs"`
}

func getCensus(tx *bolt.Tx) (census, error) {
	var c census
	err := getJSON(tx.Bucket(metaBucket), censusKey, &c)
	return c, err
}

func putCensus(tx *bolt.Tx, c census) error { return putJSON(tx.Bucket(metaBucket), censusKey, c) }

func (s *Store) census() (c census, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		c, err = getCensus(tx)
		return err
	})
	return c, err
}

// RunIDs returns the IDs of all runs, oldest first.
func (s *Store) RunIDs() ([]string, error) {
	c, err := s.census()
	return c.Runs, err
}

// Unused reports whether the store has never held a run.
func (s *Store) Unused() (bool, error) {
	c, err := s.census()
	return c.Last == 0, err
}

// runBucket returns the bucket of a run, or ErrNotFound.
func runBucket(tx *bolt.Tx, id string) (*bolt.Bucket, error) {
	if runs := tx.Bucket(runsBucket); runs != nil {
		if b := runs.Bucket([]byte(id)); b != nil {
			return b, nil
		}
	}
	c, err := getCensus(tx)
	if err != nil {
		return nil, err
	}
	if slices.Contains(c.Runs, id) {
		return nil, damaged("run %s is missing", id)
	}
	return nil, fmt.Errorf("%w: %.40q", ErrNotFound, id)
}

func (s *Store) viewRun(id string, f func(*bolt.Bucket) error) error { return s.view(inRun(id, f)) }

func (s *Store) updateRun(id string, f func(*bolt.Bucket) error) error { return s.update(inRun(id, f)) }

func inRun(id string, f func(*bolt.Bucket) error) func(*bolt.Tx) error {
	return func(tx *bolt.Tx) error {
		b, err := runBucket(tx, id)
		if err != nil {
			return err
		}
		return f(b)
	}
}
