// Package api is the coordinator's HTTP interface, with the dashboard, and its client.
// Every command goes through it: in process, over a Unix socket, or over TCP with a token.
//
// docs/openapi.yaml describes the interface, and a test holds it against the server.
package api

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/ui/report"
)

// The paths that the client and the token check need too.
const (
	runsPath    = "/api/v1/runs"
	compactPath = "/api/v1/compact"
	comparePath = "/api/v1/compare"
	healthPath  = "/healthz"
)

// A Server serves a coordinator.
type Server struct {
	Coordinator *scheduler.Coordinator
	// Accepts says that the coordinator will stay to finish runs that it is sent.
	Accepts bool
	// AllowNative, Remote and ModelTimeout are as in [plan.Inputs].
	AllowNative, Remote bool
	ModelTimeout        time.Duration
	// LoadTimeout is how long a Python model may take to load, compiling included. 0 means the default.
	LoadTimeout time.Duration

	// analysing is held by the prediction or cross-validation that is being made.
	analysing sync.Mutex
}

// routes returns every route, by its pattern for [http.ServeMux].
func (s *Server) routes() map[string]http.Handler {
	return map[string]http.Handler{
		"GET " + runsPath:                             handle(s.list),
		"POST " + runsPath:                            handle(s.submit),
		"GET " + runsPath + "/{id}":                   s.handleRun(s.show),
		"DELETE " + runsPath + "/{id}":                s.handleRun(s.delete),
		"GET " + runsPath + "/{id}/status":            s.handleRun(s.status),
		"POST " + runsPath + "/{id}/cancel":           s.handleRun(s.cancel),
		"POST " + runsPath + "/{id}/resume":           s.handleRun(s.resume),
		"GET " + runsPath + "/{id}/export":            s.handleRun(s.export),
		"GET " + runsPath + "/{id}/report":            s.handleRun(s.reportFile),
		"POST " + runsPath + "/{id}/predict":          s.handleRun(s.predict),
		"POST " + runsPath + "/{id}/predictive-draws": s.handleRun(s.predictEachDraw),
		"GET " + runsPath + "/{id}/loo":               s.handleRun(s.loo),
		"POST " + runsPath + "/{id}/kfold":            s.handleRun(s.submitFolds),
		"GET " + runsPath + "/{id}/kfold":             s.handleRun(s.kfold),
		"GET " + comparePath:                          handle(s.compare),
		"GET /api/v1/workers":                         handle(s.workers),
		"POST " + compactPath:                         handle(s.compact),
		"GET " + healthPath:                           handle(s.health),
		"GET /metrics":                                promhttp.HandlerFor(s.Coordinator.Metrics(), promhttp.HandlerOpts{}),
		"GET /{$}":                                    handle(s.indexPage),
		"GET /runs/{id}":                              s.handleRun(s.runPage),
	}
}

// Handler returns the routes, with no check of who asks. Put [RequireToken] before it on TCP.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	methodsOf := map[string][]string{}
	for pattern, handler := range s.routes() {
		mux.Handle(pattern, handler)
		method, path, _ := strings.Cut(pattern, " ")
		methodsOf[path] = append(methodsOf[path], method)
	}
	// The most specific pattern wins, so these get only what no route takes.
	for path, methods := range methodsOf {
		mux.Handle(path, methodNotAllowed(methods))
	}
	mux.Handle("/", handle(routeNotFound))
	return mux
}

// handle sets the headers that every answer has, and answers with any error that serve returns.
func handle(serve func(http.ResponseWriter, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", report.Policy())
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if err := serve(w, r); err != nil {
			respondError(w, err)
		}
	})
}

// handleRun is handle for a route that names a run. It passes serve the run's ID, with "latest" resolved.
func (s *Server) handleRun(serve func(w http.ResponseWriter, r *http.Request, id string) error) http.Handler {
	return handle(func(w http.ResponseWriter, r *http.Request) error {
		id, err := s.Coordinator.Resolve(r.PathValue("id"))
		if err != nil {
			return err
		}
		return serve(w, r, id)
	})
}

func routeNotFound(_ http.ResponseWriter, r *http.Request) error {
	return newError(CodeRouteNotFound, fmt.Sprintf("no such route: %.100q; runs are under %s", r.URL.Path, runsPath))
}

// methodNotAllowed answers on a path that has routes only for the given methods.
func methodNotAllowed(methods []string) http.Handler {
	if slices.Contains(methods, http.MethodGet) {
		methods = append(methods, http.MethodHead) // which ServeMux routes as it does GET
	}
	slices.Sort(methods)
	allowed := strings.Join(methods, ", ")
	return handle(func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Allow", allowed)
		return newError(CodeMethodNotAllowed, fmt.Sprintf("%.100q takes %s, not %.20s", r.URL.Path, allowed, r.Method))
	})
}
