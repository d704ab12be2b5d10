package api

import (
	"errors"
	"net/http"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/ui/export"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Code tells a program what kind of error it has met. Programs test these, so none may ever go or change its meaning.
type Code string

// The codes. There is one for each thing that a client might do next.
const (
	CodeBadRequest       Code = "bad_request"        // mend the request
	CodeRefused          Code = "refused"            // the request is well formed, but the run as it stands does not allow it
	CodeNoDraws          Code = "no_draws"           // ask again once the cell has some
	CodeUnauthorized     Code = "unauthorized"       // give the token
	CodeRunNotFound      Code = "run_not_found"      // name another run
	CodeRouteNotFound    Code = "route_not_found"    // mend the path
	CodeMethodNotAllowed Code = "method_not_allowed" // use a method that the Allow header lists
	CodeCoordinatorBusy  Code = "coordinator_busy"   // wait for the command that holds the store
	CodeStoreDamaged     Code = "store_damaged"      // asking again will not help
	CodeInternal         Code = "internal"           // any other failure of the server
	CodeUnavailable      Code = "unavailable"        // see to the broker
)

// statusOf gives the HTTP status that goes with each code.
var statusOf = map[Code]int{
	CodeBadRequest:       http.StatusBadRequest,
	CodeRefused:          http.StatusBadRequest,
	CodeNoDraws:          http.StatusBadRequest,
	CodeUnauthorized:     http.StatusUnauthorized,
	CodeRunNotFound:      http.StatusNotFound,
	CodeRouteNotFound:    http.StatusNotFound,
	CodeMethodNotAllowed: http.StatusMethodNotAllowed,
	CodeCoordinatorBusy:  http.StatusConflict,
	CodeStoreDamaged:     http.StatusInternalServerError,
	CodeInternal:         http.StatusInternalServerError,
	CodeUnavailable:      http.StatusServiceUnavailable,
}

// An Error is the body of every response that is not a success.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
	// Code is empty in an answer from a coordinator of the first release.
	Code Code `json:"code"`
}

func (e *Error) Error() string { return e.Message }

// Usage reports whether the request was at fault, and not the system.
func (e *Error) Usage() bool {
	return e.Status == http.StatusBadRequest || e.Status == http.StatusNotFound
}

func newError(code Code, message string) *Error {
	return &Error{Status: statusOf[code], Message: message, Code: code}
}

func badRequest(err error) error { return newError(CodeBadRequest, err.Error()) }

var (
	errUnauthorized = newError(CodeUnauthorized,
		"unauthorized: the API token is wrong or missing; give the one that serve printed, with --api-token or as a bearer token")
	errBusy = newError(CodeCoordinatorBusy,
		"another command holds the store and exits when its own run ends: "+
			"wait for it, use another --store, or run coordinator serve, which takes many runs")
)

// classify gives any error its code and status.
func classify(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	code := CodeInternal
	switch {
	case errors.Is(err, store.ErrNotFound):
		code = CodeRunNotFound
	case errors.As(err, new(snapshot.Refusal)):
		code = CodeRefused
	case errors.Is(err, export.ErrNoDraws):
		code = CodeNoDraws
	case errors.Is(err, store.ErrDamaged):
		code = CodeStoreDamaged
	}
	return newError(code, err.Error())
}
