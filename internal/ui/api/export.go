package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// Headers of an export. The error is a trailer, sent to clients that ask for trailers.
const (
	runHeader    = "Maltgrid-Run"
	cellHeader   = "Maltgrid-Cell"
	errorTrailer = "Maltgrid-Error"
)

func (s *Server) export(w http.ResponseWriter, r *http.Request, id string) error {
	format := export.Format(cmp.Or(r.URL.Query().Get("format"), string(export.CSV)))
	if !slices.Contains(export.Formats, format) {
		return badRequest(suggest.Unknown(suggest.Format, format, export.Formats))
	}
	// A fold lacks some of the rows, so its draws are given only to someone who names it.
	report := s.reportOnFit
	if format == export.Cells || r.URL.Query().Get("cell") != "" {
		report = s.Coordinator.Report
	}
	// Only the table of cells holds figures that are worth summarising afresh.
	stored, run, err := report(r.Context(), id, shown.View{Fresh: format == export.Cells})
	if err != nil {
		return err
	}
	cell, err := chosenCell(r, run)
	if err != nil {
		return err
	}
	setExportHeaders(w.Header(), format, run.ID, cell)
	return stream(w, r, func(body io.Writer) error {
		return export.Write(body, export.Options{Format: format, LogLik: r.URL.Query().Get("log_lik") == "true"}, stored, run, cell)
	})
}

func setExportHeaders(header http.Header, format export.Format, id string, cell int) {
	contentType := "text/csv; charset=utf-8"
	var fileName string
	switch {
	case format.ManyFiles():
		contentType = "application/zip"
		fileName = fmt.Sprintf("run-%s-cell-%d.%s.zip", id, cell, format)
	case format == export.Data:
		contentType = "application/octet-stream"
		fileName = fmt.Sprintf("run-%s-data", id)
	case format == export.Cells:
		fileName = fmt.Sprintf("run-%s-cells.csv", id)
	default:
		fileName = fmt.Sprintf("run-%s-cell-%d.csv", id, cell)
	}
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", "attachment; filename="+strconv.Quote(fileName))
	header.Set(runHeader, id)
	header.Set(cellHeader, strconv.Itoa(cell))
}

// stream sends a body as it is written. It returns an error only while that can still be the answer.
func stream(w http.ResponseWriter, r *http.Request, write func(io.Writer) error) error {
	w.Header().Set("Trailer", errorTrailer)
	body := &watchedWriter{w: w}
	err := write(body)
	switch {
	case err == nil || !body.begun:
		return err
	case r.Header.Get("TE") == "trailers":
		w.Header().Set(errorTrailer, err.Error())
		return nil
	default:
		// Half a file must not pass for a whole one, so this breaks the connection.
		panic(http.ErrAbortHandler)
	}
}

// A watchedWriter notes whether it is too late for an error status.
type watchedWriter struct {
	w     io.Writer
	begun bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.begun = true
	return w.w.Write(p)
}
