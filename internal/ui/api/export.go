package api

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/coordinator/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/ui/export"
	"github.com/maltgrid/maltgrid/internal/ui/report"
)

// Headers of an export. The error is a trailer, sent to clients that ask for trailers.
const (
	cellHeader   = "Maltgrid-Cell"
	errorTrailer = "Maltgrid-Error"
)

// chosen returns a run and the cell that the query names, or else the best.
func (s *Server) chosen(r *http.Request, id string, fresh bool) (*snapshot.Run, *shown.Run, int, error) {
	stored, run, err := s.Coordinator.Report(r.Context(), id, shown.View{Fresh: fresh})
	if err != nil {
		return nil, nil, 0, err
	}
	cell, err := number(r, "cell", run.Best().Cell)
	if err == nil && cell >= len(run.Cells) {
		err = badRequest(fmt.Errorf("run %s has cells 0 to %d, and no cell %d", id, len(run.Cells)-1, cell))
	}
	return stored, run, cell, err
}

func (s *Server) export(w http.ResponseWriter, r *http.Request, id string) error {
	format := export.Format(cmp.Or(r.URL.Query().Get("format"), string(export.CSV)))
	if !slices.Contains(export.Formats, format) {
		return badRequest(suggest.Unknown("format", format, export.Formats))
	}
	stored, run, cell, err := s.chosen(r, id, format == export.Cells)
	if err != nil {
		return err
	}
	contentType, name := "text/csv; charset=utf-8", fmt.Sprintf("run-%s-cell-%d.csv", run.ID, cell)
	if format.ManyFiles() {
		contentType, name = "application/zip", fmt.Sprintf("run-%s-cell-%d.%s.zip", run.ID, cell, format)
	} else if format == export.Cells {
		name = fmt.Sprintf("run-%s-cells.csv", run.ID)
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", "attachment; filename="+strconv.Quote(name))
	w.Header().Set(cellHeader, strconv.Itoa(cell))
	w.Header().Set("Trailer", errorTrailer)
	body := &watched{ResponseWriter: w}
	switch err := export.Write(body, format, stored, run, cell); {
	case err == nil || !body.begun:
		return err
	case r.Header.Get("TE") == "trailers":
		w.Header().Set(errorTrailer, err.Error())
		return nil
	default:
		// Half a file must not pass for a whole one.
		panic(http.ErrAbortHandler)
	}
}

// watched notes whether it is too late for an error status.
type watched struct {
	http.ResponseWriter
	begun bool
}

func (w *watched) Write(p []byte) (int, error) {
	w.begun = true
	return w.ResponseWriter.Write(p)
}

func respondHTML(w http.ResponseWriter, status int, render func(*bytes.Buffer) error) error {
	var page bytes.Buffer
	if err := render(&page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // the client has gone
	return nil
}

// page serves a run as the dashboard shows it, or as a file that stands alone.
func (s *Server) page(served bool) handler {
	return func(w http.ResponseWriter, r *http.Request, id string) error {
		stored, run, cell, err := s.chosen(r, id, true)
		if err != nil {
			return err
		}
		return respondHTML(w, http.StatusOK, func(page *bytes.Buffer) error { return report.Run(r.Context(), page, stored, run, cell, served) })
	}
}

func (s *Server) index(w http.ResponseWriter, r *http.Request, _ string) error {
	runs, err := s.Coordinator.List(r.Context())
	if err != nil {
		return err
	}
	slices.Reverse(runs)
	return respondHTML(w, http.StatusOK, func(page *bytes.Buffer) error { return report.Index(page, runs, s.Coordinator.Workers()) })
}
