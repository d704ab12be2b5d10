package store

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
)

// The buckets within a run's bucket.
var (
	cellsBucket  = []byte("cells")
	headsBucket  = []byte("heads")
	statesBucket = []byte("states")
	drawsBucket  = []byte("draws")
)

// The blobs that a Run also gives in fields of their own.
const (
	dataBlob    = "data"
	libraryBlob = "library"
)

// A Run is a model and a grid of cells, each with the same number of chains.
type Run struct {
	ID      string    `json:"id"`
	Created time.Time `json:"created"`
	Cells   int       `json:"cells"`
	Chains  int       `json:"chains"`
	// Parameters are the names of the stored values. They may be unknown until the first block.
	Parameters []string `json:"parameters"`
	// Blobs are the model's files. [Store.WriteBlob] reads them.
	Blobs []Blob `json:"blobs,omitempty"`
	// Data and Library are the SHA-256 of the blobs called "data" and "library", or empty.
	Data    string `json:"data,omitempty"`
	Library string `json:"library,omitempty"`
	// State, Plan and Observed belong to the coordinator. Observed is what it has learned of the model from running it.
	State    string          `json:"state"`
	Plan     json.RawMessage `json:"plan"`
	Observed json.RawMessage `json:"observed,omitempty"`
}

// BlobSHA256 returns the SHA-256 of the run's blob of that name, or "" if it has none.
func (r Run) BlobSHA256(name string) string {
	for _, blob := range r.Blobs {
		if blob.Name == name {
			return blob.SHA256
		}
	}
	return ""
}

func (r *Run) setBlobs(blobs []Blob) {
	r.Blobs = blobs
	r.Data = r.BlobSHA256(dataBlob)
	r.Library = r.BlobSHA256(libraryBlob)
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

func cellKey(cell int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(cell)) }

// CreateRun is [Store.CreateRunWithBlobs] for the blobs "data" and "library". Either may be nil.
func (s *Store) CreateRun(run Run, goal int, data, library io.WriterTo) (Run, error) {
	sources := []BlobSource{{Name: dataBlob, Content: data}, {Name: libraryBlob, Content: library}}
	sources = slices.DeleteFunc(sources, func(source BlobSource) bool { return source.Content == nil })
	return s.CreateRunWithBlobs(run, goal, sources)
}

// CreateRunWithBlobs stores a new run whose cells all have the given goal, and returns it with its ID and blobs.
func (s *Store) CreateRunWithBlobs(run Run, goal int, sources []BlobSource) (Run, error) {
	s.blobs.Lock()
	defer s.blobs.Unlock()
	var blobs []Blob
	for _, source := range sources {
		if slices.ContainsFunc(blobs, func(b Blob) bool { return b.Name == source.Name }) {
			return Run{}, fmt.Errorf("store %s: two blobs are called %q", s.path, source.Name)
		}
		hash, err := s.putBlob(source.Content)
		if err != nil {
			return Run{}, err
		}
		blobs = append(blobs, Blob{Name: source.Name, SHA256: hash})
	}
	run.setBlobs(blobs)

	err := s.update(func(tx *bolt.Tx) error {
		c, err := getCensus(tx)
		if err != nil {
			return err
		}
		c.Last++
		run.ID = strconv.Itoa(c.Last)
		c.Runs = append(c.Runs, run.ID)
		if err := putCensus(tx, c); err != nil {
			return err
		}
		return layOutRun(tx, run, goal)
	})
	return run, err
}

// layOutRun makes a run's bucket. It writes every cell and head at the start, so that a missing one always means damage.
func layOutRun(tx *bolt.Tx, run Run, goal int) error {
	b, err := tx.Bucket(runsBucket).CreateBucket([]byte(run.ID))
	if err != nil {
		return err
	}
	for _, name := range [][]byte{cellsBucket, headsBucket, statesBucket, drawsBucket} {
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
	return putRun(b, run)
}

// Run returns a run.
func (s *Store) Run(id string) (run Run, err error) {
	err = s.viewRun(id, func(b *bolt.Bucket) error {
		run, err = getRun(b)
		return err
	})
	return run, err
}

// Cells returns the records of a run's cells.
func (s *Store) Cells(id string) (cells []Cell, err error) {
	err = s.viewRun(id, func(b *bolt.Bucket) error {
		run, err := getRun(b)
		if err != nil {
			return err
		}
		cells = make([]Cell, run.Cells)
		for i := range cells {
			if err := getJSON(b.Bucket(cellsBucket), cellKey(i), &cells[i]); err != nil {
				return err
			}
		}
		return nil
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
		run, err := getRun(b)
		if err != nil {
			return err
		}
		change(&run)
		return putRun(b, run)
	})
}

// DeleteRun removes a run, and the blobs that no other run uses. Later runs
// reuse the space; [Store.Compact] returns it to the file system.
func (s *Store) DeleteRun(id string) error {
	s.blobs.Lock()
	defer s.blobs.Unlock()
	return s.updateRun(id, func(b *bolt.Bucket) error {
		tx := b.Tx()
		c, err := getCensus(tx)
		if err != nil {
			return err
		}
		c.Runs = slices.DeleteFunc(c.Runs, func(other string) bool { return other == id })
		if err := putCensus(tx, c); err != nil {
			return err
		}
		if err := tx.Bucket(runsBucket).DeleteBucket([]byte(id)); err != nil {
			return err
		}
		return deleteUnusedBlobs(tx, c.Runs)
	})
}
