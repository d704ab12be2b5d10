package api

import (
	"fmt"
	"net/http"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/commandline"
)

// wholeNumber reads a parameter of the query, which has the value fallback if it is missing or empty.
func wholeNumber(r *http.Request, name string, fallback int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := commandline.ParseWhole(text)
	if err != nil || n.Sign() < 0 || !n.IsInt64() {
		return 0, badRequest(fmt.Errorf("%s must be a whole number, 0 or more, not %.40q", name, text))
	}
	return int(n.Int64()), nil
}

// optionalCell returns the cell that the query names, or nil.
func optionalCell(r *http.Request) (*int, error) {
	const none = -1
	cell, err := wholeNumber(r, "cell", none)
	if err != nil || cell == none {
		return nil, err
	}
	return &cell, nil
}

// chosenCell returns the cell of a run that the query names, or else the best.
func chosenCell(r *http.Request, run *shown.Run) (int, error) {
	index, err := optionalCell(r)
	if err != nil {
		return 0, err
	}
	cell, err := run.CellOrBest(index)
	if err != nil {
		return 0, badRequest(err)
	}
	return cell.Cell, nil
}
