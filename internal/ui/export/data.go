package export

import (
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// writeData writes a regression's fitted rows as a frame, and any other model's data as they were given.
func writeData(w io.Writer, stored *snapshot.Run) error {
	if !fitted.IsRegression(stored) {
		hash := stored.Record.BlobSHA256(wire.DataBlob)
		if hash == "" {
			return snapshot.Refusef("run %s has no data", stored.Record.ID)
		}
		return stored.Store.WriteBlob(w, hash)
	}
	m, err := fitted.Load(stored, "give its rows")
	if err != nil {
		return err
	}
	numbers := &table.Column{Name: ".row"}
	for _, number := range m.Numbers {
		numbers.Values = append(numbers.Values, float64(number))
	}
	return table.WriteFrame(w, append(slices.Clone(m.Design.Sources), numbers))
}
