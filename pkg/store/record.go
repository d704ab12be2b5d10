package store

import (
	"encoding/json"
	"time"

	bolt "go.etcd.io/bbolt"
)

var recordKey = []byte("run")

// A runRecord is a [Run] as the file holds it.
type runRecord struct {
	ID         string          `json:"id"`
	Created    time.Time       `json:"created"`
	Cells      int             `json:"cells"`
	Chains     int             `json:"chains"`
	Parameters []string        `json:"parameters"`
	Blobs      []Blob          `json:"blobs,omitempty"`
	State      string          `json:"state"`
	Plan       json.RawMessage `json:"plan"`
	Observed   json.RawMessage `json:"observed,omitempty"`

	// Format 1 has a field for each of its two blobs. These are only read.
	Data    string `json:"data,omitempty"`
	Library string `json:"library,omitempty"`
}

func putRun(b *bolt.Bucket, run Run) error {
	return putJSON(b, recordKey, runRecord{
		ID: run.ID, Created: run.Created, Cells: run.Cells, Chains: run.Chains,
		Parameters: run.Parameters, Blobs: run.Blobs, State: run.State, Plan: run.Plan, Observed: run.Observed,
	})
}

func getRun(b *bolt.Bucket) (Run, error) {
	var r runRecord
	if err := getJSON(b, recordKey, &r); err != nil {
		return Run{}, err
	}
	for _, old := range []Blob{{Name: dataBlob, SHA256: r.Data}, {Name: libraryBlob, SHA256: r.Library}} {
		if old.SHA256 != "" {
			r.Blobs = append(r.Blobs, old)
		}
	}
	run := Run{
		ID: r.ID, Created: r.Created, Cells: r.Cells, Chains: r.Chains,
		Parameters: r.Parameters, State: r.State, Plan: r.Plan, Observed: r.Observed,
	}
	run.setBlobs(r.Blobs)
	return run, nil
}
