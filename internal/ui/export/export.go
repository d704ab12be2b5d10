// Package export writes a cell's draws in the formats that other tools read.
// It holds one block or one chunk at a time, however long the run.
package export

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Format is a kind of export.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	StanCSV Format = "stan-csv"
	Zarr    Format = "zarr"
	Cells   Format = "cells" // the table of cells, not draws
)

// Formats lists them all.
var Formats = []Format{CSV, StanCSV, Zarr, Cells}

// ManyFiles reports whether the format is a folder, which Write packs as a zip archive.
func (f Format) ManyFiles() bool { return f == StanCSV || f == Zarr }

// ErrNoDraws reports a cell that has nothing to export.
var ErrNoDraws = errors.New("it has no draws that all its chains share yet")

// draws are the draws that all surviving chains of one cell have.
type draws struct {
	*snapshot.Run
	cell   *shown.Cell
	chains []int
	length int
}

func (d draws) scan(index int, visit func(chain.Draws) error) error {
	return d.Store.Scan(store.ChainID{Run: d.Record.ID, Cell: d.cell.Cell, Chain: index}, d.length, visit)
}

// A create starts the next file of a folder, and ends the one before.
type create func(name string) (io.Writer, error)

// Write exports one cell of a run.
func Write(w io.Writer, format Format, stored *snapshot.Run, run *shown.Run, cell int) error {
	if format == Cells {
		return writeCells(w, run)
	}
	d := draws{Run: stored, cell: &run.Cells[cell]}
	if d.chains, d.length = stored.Survivors(cell); d.length == 0 {
		return fmt.Errorf("cell %d of run %s: %w", cell, run.ID, ErrNoDraws)
	}
	if format == CSV {
		return writeCSV(w, d)
	}
	archive, write := zip.NewWriter(w), writeZarr
	if format == StanCSV {
		write = writeStan
	}
	err := write(func(name string) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: name, Modified: stored.Record.Created})
	}, d)
	if err != nil {
		return err
	}
	return archive.Close()
}

// names hands out names that differ even where letter case does not count.
type names map[string]bool

func (taken names) unique(wanted string) string {
	name := wanted
	for n := 2; taken[strings.ToLower(name)]; n++ {
		name = wanted + "_" + strconv.Itoa(n)
	}
	taken[strings.ToLower(name)] = true
	return name
}

// appendNumber uses the fewest digits that read back as the same number.
func appendNumber(dst []byte, v float64) []byte {
	if math.IsInf(v, 1) {
		return append(dst, "Inf"...)
	}
	return strconv.AppendFloat(dst, v, 'g', -1, 64)
}

// writeRows writes a line per draw: what lead appends, and then the parameters.
func writeRows(w io.Writer, d draws, index int, lead func(line []byte, block chain.Draws, row int) []byte) error {
	var text []byte
	return d.scan(index, func(block chain.Draws) error {
		text = text[:0]
		for row := range block.Len {
			text = lead(text, block, row)
			for j := range block.Parameters() {
				text = appendNumber(append(text, ','), block.Parameter(j)[row])
			}
			text = append(text, '\n')
		}
		_, err := w.Write(text)
		return err
	})
}
