package api

import "github.com/maltgrid/maltgrid/internal/schema/shown"

// A document is the body of a JSON response. docs/openapi.yaml describes each.
type document interface {
	shown.Status | *shown.Run | Listing | workerListing | Deleted | Compacted | Health | *Error |
		*shown.Predictions | *shown.LOO | *shown.KFold | *shown.Comparison
}

// A Listing is the runs of a store.
type Listing struct {
	Runs []shown.Status `json:"runs"`
}

type workerListing struct {
	Workers []shown.Worker `json:"workers"`
}

// Deleted names a run that is gone.
type Deleted struct {
	ID string `json:"deleted"`
}

// Compacted is the store's size before and after.
type Compacted struct {
	Before int64 `json:"bytes_before"`
	After  int64 `json:"bytes_after"`
}

// Health is the answer of a coordinator that can do its work.
type Health struct {
	Status string `json:"status"`
}
