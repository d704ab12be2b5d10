package api

import (
	"net/http"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// longestWaitMS bounds how long a request for a status may stay unanswered: a minute.
const longestWaitMS = 60_000

func (s *Server) list(w http.ResponseWriter, r *http.Request) error {
	runs, err := s.Coordinator.List(r.Context())
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, Listing{Runs: runs})
}

func (s *Server) show(w http.ResponseWriter, r *http.Request, id string) error {
	query := r.URL.Query()
	units, err := shown.ParseUnits(query.Get("units"))
	if err != nil {
		return badRequest(err)
	}
	view := shown.View{
		Fresh:     query.Get("fresh") != "false",
		Functions: query.Get("functions") == "true",
		Units:     units,
		Derive:    query["derive"],
	}
	view.Probabilities, err = shown.ParseProbabilities(query.Get("probs"))
	if err != nil {
		return badRequest(err)
	}
	view.Cell, err = optionalCell(r)
	if err != nil {
		return err
	}
	report := s.Coordinator.Report
	if view.AsksForMore() {
		report = s.reportOnFit
	}
	_, run, err := report(r.Context(), id, view)
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, run)
}

func (s *Server) status(w http.ResponseWriter, r *http.Request, id string) error {
	waitMS, err := wholeNumber(r, "wait_ms", 0)
	if err != nil {
		return err
	}
	wait := time.Duration(min(waitMS, longestWaitMS)) * time.Millisecond
	status, err := s.Coordinator.Status(r.Context(), id, wait)
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, status)
}

// respondWithStatus answers a request that has changed a run with how the run stands.
func (s *Server) respondWithStatus(w http.ResponseWriter, r *http.Request, httpStatus int, id string) error {
	status, err := s.Coordinator.Status(r.Context(), id, 0)
	if err != nil {
		return err
	}
	return respond(w, httpStatus, status)
}

func (s *Server) cancel(w http.ResponseWriter, r *http.Request, id string) error {
	if err := s.Coordinator.Cancel(id); err != nil {
		return err
	}
	return s.respondWithStatus(w, r, http.StatusOK, id)
}

func (s *Server) resume(w http.ResponseWriter, r *http.Request, id string) error {
	if !s.Accepts {
		return errBusy
	}
	draws, err := wholeNumber(r, "draws", 0)
	if err != nil {
		return err
	}
	if err := s.Coordinator.Resume(id, draws); err != nil {
		return err
	}
	return s.respondWithStatus(w, r, http.StatusOK, id)
}

func (s *Server) delete(w http.ResponseWriter, _ *http.Request, id string) error {
	if err := s.Coordinator.Delete(id); err != nil {
		return err
	}
	return respond(w, http.StatusOK, Deleted{ID: id})
}
