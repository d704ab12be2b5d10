// Package api is the coordinator's HTTP interface, with the dashboard, and its client.
// Every command goes through it: in process, over a Unix socket, or over TCP with a token.
package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/export"
	"github.com/maltgrid/maltgrid/internal/ui/report"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const runsPath = "/api/v1/runs"

// A Server serves a coordinator.
type Server struct {
	Coordinator *scheduler.Coordinator
	// Accepts says that the coordinator will stay to finish runs that it is sent.
	Accepts bool
	// AllowNative and Remote are as in [plan.Inputs].
	AllowNative, Remote bool
}

// An Error is the body of every response that is not a success.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

// Usage reports whether the request was at fault, and not the system.
func (e *Error) Usage() bool {
	return e.Status == http.StatusBadRequest || e.Status == http.StatusNotFound
}

func badRequest(err error) error { return &Error{http.StatusBadRequest, err.Error()} }

func classify(err error) *Error {
	var known *Error
	switch {
	case errors.As(err, &known):
		return known
	case errors.Is(err, store.ErrNotFound):
		return &Error{http.StatusNotFound, err.Error()}
	case errors.As(err, new(scheduler.Refusal)) || errors.Is(err, export.ErrNoDraws):
		return &Error{http.StatusBadRequest, err.Error()}
	}
	return &Error{http.StatusInternalServerError, err.Error()}
}

func respond[T any](w http.ResponseWriter, status int, body T) error {
	encoded, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(encoded, '\n')) // the client has gone
	return nil
}

// A handler serves a route. On routes that name a run, id is its ID, with "latest" resolved.
type handler func(w http.ResponseWriter, r *http.Request, id string) error

// Handler returns the routes, with no check of who asks. Put [RequireToken] before it on TCP.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	for pattern, serve := range map[string]handler{
		"GET " + runsPath:                   s.list,
		"POST " + runsPath:                  s.submit,
		"GET " + runsPath + "/{id}":         s.show,
		"DELETE " + runsPath + "/{id}":      s.delete,
		"GET " + runsPath + "/{id}/status":  s.status,
		"POST " + runsPath + "/{id}/cancel": s.cancel,
		"POST " + runsPath + "/{id}/resume": s.resume,
		"GET " + runsPath + "/{id}/export":  s.export,
		"GET " + runsPath + "/{id}/report":  s.page(false),
		"GET /api/v1/workers":               s.workers,
		"POST /api/v1/compact":              s.compact,
		"GET /healthz":                      s.health,
		"GET /{$}":                          s.index,
		"GET /runs/{id}":                    s.page(true),
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", report.Policy())
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Cache-Control", "no-store")
			id, err := s.Coordinator.Resolve(r.PathValue("id"))
			if err == nil {
				err = serve(w, r, id)
			}
			if err != nil {
				w.Header().Del("Content-Disposition")
				_ = respond(w, classify(err).Status, classify(err))
			}
		})
	}
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.Coordinator.Metrics(), promhttp.HandlerOpts{}))
	return mux
}

// number reads a whole number from the query.
func number(r *http.Request, name string, fallback int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 {
		return 0, badRequest(fmt.Errorf("%s must be a whole number, 0 or more, not %.40q", name, text))
	}
	return n, nil
}

// A Listing is the runs of a store.
type Listing struct {
	Runs []shown.Status `json:"runs"`
}

func (s *Server) list(w http.ResponseWriter, r *http.Request, _ string) error {
	runs, err := s.Coordinator.List(r.Context())
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, Listing{runs})
}

func (s *Server) show(w http.ResponseWriter, r *http.Request, id string) error {
	query := r.URL.Query()
	units, err := shown.ParseUnits(query.Get("units"))
	if err != nil {
		return badRequest(err)
	}
	view := shown.View{Fresh: query.Get("fresh") != "false", Functions: query.Get("functions") == "true", Units: units}
	_, run, err := s.Coordinator.Report(r.Context(), id, view)
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, run)
}

func (s *Server) status(w http.ResponseWriter, r *http.Request, id string) error {
	const longestWait = 60_000
	wait, err := number(r, "wait_ms", 0)
	if err != nil {
		return err
	}
	return s.respondStatus(w, r, http.StatusOK, id, time.Duration(min(wait, longestWait))*time.Millisecond)
}

func (s *Server) respondStatus(w http.ResponseWriter, r *http.Request, code int, id string, wait time.Duration) error {
	status, err := s.Coordinator.Status(r.Context(), id, wait)
	if err != nil {
		return err
	}
	return respond(w, code, status)
}

func (s *Server) cancel(w http.ResponseWriter, r *http.Request, id string) error {
	if err := s.Coordinator.Cancel(id); err != nil {
		return err
	}
	return s.respondStatus(w, r, http.StatusOK, id, 0)
}

var errBusy = &Error{http.StatusConflict, "another command holds the store and exits when its own run ends: wait for it, use another --store, or run coordinator serve, which takes many runs"}

func (s *Server) resume(w http.ResponseWriter, r *http.Request, id string) error {
	if !s.Accepts {
		return errBusy
	}
	draws, err := number(r, "draws", 0)
	if err == nil {
		err = s.Coordinator.Resume(id, draws)
	}
	if err != nil {
		return err
	}
	return s.respondStatus(w, r, http.StatusOK, id, 0)
}

// Deleted names a run that is gone.
type Deleted struct {
	ID string `json:"deleted"`
}

func (s *Server) delete(w http.ResponseWriter, _ *http.Request, id string) error {
	if err := s.Coordinator.Delete(id); err != nil {
		return err
	}
	return respond(w, http.StatusOK, Deleted{id})
}

// Compacted is the store's size before and after.
type Compacted struct {
	Before int64 `json:"bytes_before"`
	After  int64 `json:"bytes_after"`
}

func (s *Server) compact(w http.ResponseWriter, _ *http.Request, _ string) error {
	before, after, err := s.Coordinator.Compact()
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, Compacted{before, after})
}

func (s *Server) workers(w http.ResponseWriter, _ *http.Request, _ string) error {
	return respond(w, http.StatusOK, struct {
		Workers []shown.Worker `json:"workers"`
	}{s.Coordinator.Workers()})
}

// Health is the answer of a coordinator that can do its work.
type Health struct {
	Status string `json:"status"`
}

func (s *Server) health(w http.ResponseWriter, _ *http.Request, _ string) error {
	if err := s.Coordinator.Healthy(); err != nil {
		return &Error{http.StatusServiceUnavailable, err.Error()}
	}
	return respond(w, http.StatusOK, Health{"ok"})
}
