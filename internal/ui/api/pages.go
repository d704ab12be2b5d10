package api

import (
	"io"
	"net/http"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/report"
)

// indexPage serves the dashboard's list of runs, newest first, and of workers.
func (s *Server) indexPage(w http.ResponseWriter, r *http.Request) error {
	runs, err := s.Coordinator.List(r.Context())
	if err != nil {
		return err
	}
	slices.Reverse(runs)
	return respondHTML(w, http.StatusOK, func(page io.Writer) error {
		return report.Index(page, runs, s.Coordinator.Workers())
	})
}

// runPage serves a run as the dashboard shows it.
func (s *Server) runPage(w http.ResponseWriter, r *http.Request, id string) error {
	return s.respondWithReport(w, r, id, report.Dashboard)
}

// reportFile serves a run as a file that stands alone.
func (s *Server) reportFile(w http.ResponseWriter, r *http.Request, id string) error {
	return s.respondWithReport(w, r, id, report.File)
}

func (s *Server) respondWithReport(w http.ResponseWriter, r *http.Request, id string, medium report.Medium) error {
	judge := s.Coordinator.Report
	if medium == report.File {
		judge = s.reportOnFit
	}
	stored, run, err := judge(r.Context(), id, shown.View{Fresh: true})
	if err != nil {
		return err
	}
	cell, err := chosenCell(r, run)
	if err != nil {
		return err
	}
	return respondHTML(w, http.StatusOK, func(page io.Writer) error {
		return report.Run(r.Context(), page, stored, run, cell, medium)
	})
}
