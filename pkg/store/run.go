package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
)

var (
	recordKey                                          = []byte("run")
	cellsBucket, headsBucket, statesBucket, drawBucket = []byte("cells"), []byte("heads"), []byte("states"), []byte("draws")
)

// A Run is a model and a grid of cells, each with the same number of chains.
type Run struct {
	ID      string    `json:"id"`
	Created time.Time `json:"created"`
	Cells   int       `json:"cells"`
	Chains  int       `json:"chains"`
	// Parameters are the names of the stored values. They may be unknown until the first block.
	Parameters []string `json:"parameters"`
	// Data and Library are the SHA-256 names of the model's blobs, or empty.
	Data    string `json:"data,omitempty"`
	Library string `json:"library,omitempty"`
	// State and Plan belong to the coordinator.
	State string          `json:"state"`
	Plan  json.RawMessage `json:"plan"`
}

// A Cell is the coordinator's record of one point of the grid.
type Cell struct {
	// Goal is the number of draws that each chain is to reach.
	Goal int `json:"goal"`
	// Stopped says why the goal will not be raised, or is empty.
	Stopped string `json:"stopped,omitempty"`
	// Summary is the coordinator's summary at the last goal reached.
	Summary json.RawMessage `json:"summary,omitempty"`
}

// census lists the runs, so that one lost to damage is noticed. IDs are never used twice.
type census struct {
	Last int      `json:"last"`
	Runs []string `json:"runs"`
}

func readCensus(tx *bolt.Tx) (c census, err error) {
	err = getJSON(tx.Bucket(metaBucket), censusKey, &c)
	return c, err
}

// runBucket returns the bucket of a run, or ErrNotFound.
func runBucket(tx *bolt.Tx, id string) (*bolt.Bucket, error) {
	if runs := tx.Bucket(runsBucket); runs != nil {
		if b := runs.Bucket([]byte(id)); b != nil {
			return b, nil
		}
	}
	c, err := readCensus(tx)
	if err == nil && slices.Contains(c.Runs, id) {
		err = damaged("run %s is missing", id)
	} else if err == nil {
		err = fmt.Errorf("%w: %.40q", ErrNotFound, id)
	}
	return nil, err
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

func cellKey(cell int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(cell)) }

// CreateRun stores a new run whose cells all have the given goal, and returns it
// with its ID and blob names. Data and library may be nil; each is written twice.
func (s *Store) CreateRun(run Run, goal int, data, library io.WriterTo) (Run, error) {
	s.blobs.Lock()
	defer s.blobs.Unlock()
	var err error
	if run.Data, err = s.putBlob(data); err != nil {
		return Run{}, err
	}
	if run.Library, err = s.putBlob(library); err != nil {
		return Run{}, err
	}
	err = s.update(func(tx *bolt.Tx) error {
		c, err := readCensus(tx)
		if err != nil {
			return err
		}
		c.Last++
		run.ID = strconv.Itoa(c.Last)
		c.Runs = append(c.Runs, run.ID)
		b, err := tx.Bucket(runsBucket).CreateBucket([]byte(run.ID))
		if err != nil {
			return err
		}
		return errors.Join(putJSON(tx.Bucket(metaBucket), censusKey, c), putJSON(b, recordKey, run), layOut(b, run, goal))
	})
	return run, err
}

// layOut writes every cell and head at the start, so that a missing one always means damage.
func layOut(b *bolt.Bucket, run Run, goal int) error {
	for _, name := range [][]byte{cellsBucket, headsBucket, statesBucket, drawBucket} {
		if _, err := b.CreateBucket(name); err != nil {
			return err
		}
	}
	for cell := range run.Cells {
		if err := putJSON(b.Bucket(cellsBucket), cellKey(cell), Cell{Goal: goal}); err != nil {
			return err
		}
		for chain := range run.Chains {
			if err := putHead(b, ChainID{Cell: cell, Chain: chain}, Head{hash: unstarted}); err != nil {
				return err
			}
		}
	}
	return nil
}

// RunIDs returns the IDs of all runs, oldest first.
func (s *Store) RunIDs() (ids []string, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		c, err := readCensus(tx)
		ids = c.Runs
		return err
	})
	return ids, err
}

// Run returns a run.
func (s *Store) Run(id string) (run Run, err error) {
	err = s.viewRun(id, func(b *bolt.Bucket) error { return getJSON(b, recordKey, &run) })
	return run, err
}

// Cells returns the records of a run's cells.
func (s *Store) Cells(id string) (cells []Cell, err error) {
	err = s.viewRun(id, func(b *bolt.Bucket) error {
		var run Run
		err := getJSON(b, recordKey, &run)
		cells = make([]Cell, run.Cells)
		for i := 0; i < run.Cells && err == nil; i++ {
			err = getJSON(b.Bucket(cellsBucket), cellKey(i), &cells[i])
		}
		return err
	})
	return cells, err
}

// UpdateRun replaces some of a run's cells and, unless change is nil, lets it
// alter the run's Parameters, State and Plan, all in one commit.
func (s *Store) UpdateRun(id string, change func(*Run), cells map[int]Cell) error {
	return s.updateRun(id, func(b *bolt.Bucket) error {
		for i, cell := range cells {
			if err := putJSON(b.Bucket(cellsBucket), cellKey(i), cell); err != nil {
				return err
			}
		}
		if change == nil {
			return nil
		}
		var run Run
		if err := getJSON(b, recordKey, &run); err != nil {
			return err
		}
		change(&run)
		return putJSON(b, recordKey, run)
	})
}

// DeleteRun removes a run, and the blobs that no other run uses. Later runs
// reuse the space; [Store.Compact] returns it to the file system.
func (s *Store) DeleteRun(id string) error {
	s.blobs.Lock()
	defer s.blobs.Unlock()
	return s.updateRun(id, func(b *bolt.Bucket) error {
		tx := b.Tx()
		c, err := readCensus(tx)
		if err != nil {
			return err
		}
		c.Runs = slices.DeleteFunc(c.Runs, func(other string) bool { return other == id })
		var needed []string
		for _, other := range c.Runs {
			var run Run
			if err := getJSON(tx.Bucket(runsBucket).Bucket([]byte(other)), recordKey, &run); err != nil {
				return err
			}
			needed = append(needed, run.Data, run.Library)
		}
		return errors.Join(tx.Bucket(runsBucket).DeleteBucket([]byte(id)), putJSON(tx.Bucket(metaBucket), censusKey, c), keepBlobs(tx, needed))
	})
}

// Unused reports whether the store has never held a run.
func (s *Store) Unused() (unused bool, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		c, err := readCensus(tx)
		unused = c.Last == 0
		return err
	})
	return unused, err
}
