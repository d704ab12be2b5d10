// Package export writes a cell's draws in the formats that other tools read.
// It holds one block or one chunk at a time, however long the run.
package export

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// A Format is a kind of export.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	StanCSV Format = "stan-csv"
	Zarr    Format = "zarr"
	Cells   Format = "cells" // the table of cells, not draws
	Data    Format = "data"  // the model's data, not draws
)

// Formats lists every format.
var Formats = []Format{CSV, StanCSV, Zarr, Cells, Data}

// ManyFiles reports whether the format is a folder, which Write packs as a zip archive.
func (f Format) ManyFiles() bool { return f == StanCSV || f == Zarr }

// ErrNoDraws reports a cell that has nothing to export.
var ErrNoDraws = errors.New("it has no draws that all its chains share yet")

// Options say what to export.
type Options struct {
	Format Format
	// LogLik adds the log-likelihood of each row to each draw.
	LogLik bool
}

// Write exports one cell of a run.
func Write(w io.Writer, options Options, stored *snapshot.Run, run *shown.Run, cell int) error {
	format := options.Format
	if format == Cells {
		return writeCells(w, run)
	}
	if format == Data {
		return writeData(w, stored)
	}
	chains, length := stored.Survivors(cell)
	if length == 0 {
		return fmt.Errorf("cell %d of run %s: %w", cell, run.ID, ErrNoDraws)
	}
	d := draws{Run: stored, cell: &run.Cells[cell], chains: chains, length: length, names: stored.Record.Parameters}
	if options.LogLik {
		if err := d.addLogLik(format); err != nil {
			return err
		}
	}
	if format == CSV {
		return writeCSV(w, d)
	}
	return writeArchive(w, format, d)
}

// A createFile starts the next file of a folder, and ends the one before.
type createFile func(name string) (io.Writer, error)

// writeArchive packs a format's folder. Its files bear the run's date, so that the same draws give the same bytes.
func writeArchive(w io.Writer, format Format, d draws) error {
	archive := zip.NewWriter(w)
	create := func(name string) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: name, Modified: d.Record.Created})
	}
	var err error
	if format == StanCSV {
		err = writeStan(create, d)
	} else {
		err = writeZarr(create, d, chunkValues)
	}
	if err != nil {
		return err
	}
	return archive.Close()
}
