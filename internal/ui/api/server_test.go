package api

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func init() {
	// The description says only that these bodies are strings.
	for _, contentType := range []string{"text/html", "application/zip"} {
		openapi3filter.RegisterBodyDecoder(contentType, openapi3filter.FileBodyDecoder)
	}
}

// A tour asks a real server for every answer that docs/openapi.yaml describes, and holds each against the file.
type tour struct {
	*rig
	description *openapi3.T
	// operations has the file's, by pattern, and mux tells which of them a request is for.
	operations map[string]*routers.Route
	mux        *http.ServeMux
	// seen lists the statuses and query parameters met so far, as describedCases does. codes lists the error codes.
	seen  []string
	codes []Code
}

func newTour(t *testing.T) *tour {
	tr := &tour{rig: newRig(t), description: loadDescription(t), operations: map[string]*routers.Route{}, mux: http.NewServeMux()}
	for path, item := range tr.description.Paths.Map() {
		for method, operation := range item.Operations() {
			pattern := muxPattern(method, path)
			tr.operations[pattern] = &routers.Route{Spec: tr.description, Path: path, PathItem: item, Method: method, Operation: operation}
			tr.mux.Handle(pattern, http.NotFoundHandler())
		}
	}
	return tr
}

// describedCases lists each operation with each of its statuses, and with each of its query parameters.
func (tr *tour) describedCases() (cases []string) {
	for pattern, route := range tr.operations {
		for status := range route.Operation.Responses.Map() {
			cases = append(cases, pattern+" "+status)
		}
		for _, parameter := range route.Operation.Parameters {
			if parameter.Value.In == openapi3.ParameterInQuery {
				cases = append(cases, pattern+" ?"+parameter.Value.Name)
			}
		}
	}
	return cases
}

// answersWith returns a request line, for run id, for every operation that is described as having a status.
func (tr *tour) answersWith(status int, id string) (lines []string) {
	for _, pattern := range names(tr.operations) {
		if route := tr.operations[pattern]; route.Operation.Responses.Status(status) != nil {
			path := strings.Replace(route.Path, comparePath, comparePath+"?run={id}&run=latest", 1)
			lines = append(lines, route.Method+" "+strings.ReplaceAll(path, "{id}", id))
		}
	}
	return lines
}

// routeOf returns the operation that a request is for, and notes the case as seen.
func (tr *tour) routeOf(request *http.Request, status int) *routers.Route {
	_, pattern := tr.mux.Handler(request)
	route := tr.operations[pattern]
	if route == nil {
		// The file has a response, and no operation, for what no route takes.
		name := map[int]string{
			http.StatusUnauthorized:     "Unauthorized",
			http.StatusNotFound:         "RouteNotFound",
			http.StatusMethodNotAllowed: "MethodNotAllowed",
		}[status]
		responses := openapi3.NewResponses(openapi3.WithStatus(status, tr.description.Components.Responses[name]))
		return &routers.Route{Spec: tr.description, Operation: &openapi3.Operation{Responses: responses}}
	}
	tr.seen = append(tr.seen, pattern+" "+strconv.Itoa(status))
	for name := range request.URL.Query() {
		tr.seen = append(tr.seen, pattern+" ?"+name)
	}
	return route
}

// expect sends a request, and requires an answer that has the status and is as the file describes.
func (tr *tour) expect(status int, request *http.Request) *httptest.ResponseRecorder {
	t := tr.t
	t.Helper()
	response := tr.do(request)
	if response.Code != status {
		t.Fatalf("%s %s: got status %d, want %d: %.300s", request.Method, request.URL, response.Code, status, response.Body)
	}
	route := tr.routeOf(request, status)
	err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route},
		Status:                 status,
		Header:                 response.Header(),
		Body:                   io.NopCloser(strings.NewReader(response.Body.String())),
		Options:                &openapi3filter.Options{IncludeResponseStatus: true},
	})
	if err != nil {
		t.Fatalf("%s %s: %.500v", request.Method, request.URL, err)
	}
	return response
}

func (tr *tour) succeeds(line string) *httptest.ResponseRecorder {
	tr.t.Helper()
	return tr.expect(http.StatusOK, newRequest(line, ""))
}

// failsWith requires an error with a code and a phrase. The file's account of that response must name the code.
func (tr *tour) failsWith(code Code, request *http.Request, phrase string) http.Header {
	t := tr.t
	t.Helper()
	status := statusOf[code]
	response := tr.expect(status, request)
	failure := decode[*Error](t, response, status)
	equal(t, "the code for "+request.URL.String(), failure.Code, code)
	Says(t, failure.Message, phrase)
	Says(t, *tr.routeOf(request, status).Operation.Responses.Status(status).Value.Description, "`"+string(code)+"`")
	equal(t, "the name to save an error under", response.Header().Get("Content-Disposition"), "")
	tr.codes = append(tr.codes, code)
	return response.Header()
}

func (tr *tour) fails(code Code, line, phrase string) http.Header {
	tr.t.Helper()
	if strings.Contains(line, "/predict") || strings.Contains(line, "/kfold") {
		return tr.failsWith(code, newRequest(line, ""), phrase)
	}
	return tr.failsWith(code, newRequest(line, shortSpec), phrase)
}

func TestEveryAnswerIsAsDescribed(t *testing.T) {
	tr := newTour(t)
	tr.withoutTheToken()
	tr.offTheRoutes()
	tr.withNoRuns()
	tr.withAFinishedRun()
	tr.withAWaitingRun()
	tr.withRegressions()
	tr.whenBusy()
	tr.whenBroken()

	sameSet(t, "statuses and parameters that the tour met", tr.seen, tr.describedCases())
	for code := range statusOf {
		if !slices.Contains(tr.codes, code) {
			t.Errorf("the tour never met the code %s", code)
		}
	}
}

func (tr *tour) withoutTheToken() {
	tr.expect(http.StatusOK, withoutToken(newRequest("GET /healthz", "")))
	offTheRoutes := []string{"GET /nowhere", "PUT /api/v1/runs"}
	for _, line := range slices.Concat(tr.answersWith(http.StatusUnauthorized, "1"), offTheRoutes) {
		request := withoutToken(newRequest(line, ""))
		if asksForPage(request) {
			tr.expect(http.StatusUnauthorized, request)
		} else {
			tr.failsWith(CodeUnauthorized, request, "the API token is wrong or missing")
		}
	}
}

func (tr *tour) offTheRoutes() {
	for _, line := range []string{"GET /nowhere", "POST /api/v2/runs", "GET /api/v1/runs/", "GET /api/v1/runs/1/draws"} {
		tr.fails(CodeRouteNotFound, line, "no such route")
	}
	for line, allowed := range map[string]string{
		"PUT /api/v1/runs":          "GET, HEAD, POST",
		"POST /api/v1/runs/1":       "DELETE, GET, HEAD",
		"GET /api/v1/runs/1/cancel": "POST",
		"POST /metrics":             "GET, HEAD",
		"POST /":                    "GET, HEAD",
	} {
		header := tr.fails(CodeMethodNotAllowed, line, allowed)
		equal(tr.t, "Allow for "+line, header.Get("Allow"), allowed)
	}
}

func (tr *tour) withNoRuns() {
	tr.succeeds("GET /api/v1/runs")
	for _, id := range []string{"latest", "7"} {
		for _, line := range tr.answersWith(http.StatusNotFound, id) {
			tr.fails(CodeRunNotFound, line, "no such run")
		}
	}
}

func (tr *tour) withAFinishedRun() {
	// Groups, a time and an aim bring out the fields that a plainer run leaves out.
	const spec = `{"target": "gaussian", "dim": 2, "gamma": [1, 2], "time": 2, "acceptance": 0.7,
		"chains": 4, "groups": 2, "warmup": 50, "draws": 50}`
	tr.fails(CodeBadRequest, "POST /api/v1/runs?command=fly", "unknown command")
	tr.expect(http.StatusCreated, newRequest("POST /api/v1/runs", spec))
	tr.succeeds("GET /api/v1/runs/1/status?wait_ms=60000")
	tr.succeeds("POST /api/v1/runs/1/resume?draws=60")
	tr.finish("1")

	for _, path := range []string{
		"/api/v1/runs", "/api/v1/runs/1?functions=true&units=paper", "/api/v1/runs/1/report?cell=1",
		"/api/v1/workers", "/metrics", "/", "/runs/latest?cell=1",
	} {
		tr.succeeds("GET " + path)
	}
	for format, fileName := range map[string]string{
		"csv":      "run-1-cell-1.csv",
		"stan-csv": "run-1-cell-1.stan-csv.zip",
		"zarr":     "run-1-cell-1.zarr.zip",
		"cells":    "run-1-cells.csv",
	} {
		header := tr.succeeds("GET /api/v1/runs/latest/export?cell=1&format=" + format).Header()
		equal(tr.t, "the download", header.Get("Content-Disposition"), `attachment; filename="`+fileName+`"`)
		equal(tr.t, "the cell", header.Get(cellHeader), "1")
	}

	tr.fails(CodeBadRequest, "GET /api/v1/runs/1?units=furlongs", "unknown units")
	tr.fails(CodeBadRequest, "GET /api/v1/runs/1/status?wait_ms=-1", "wait_ms must be a whole number")
	tr.fails(CodeBadRequest, "GET /api/v1/runs/1/export?format=xls", "unknown format")
	tr.fails(CodeBadRequest, "GET /api/v1/runs/1/report?cell=2", "has cells 0 to 1, and no cell 2")
	tr.fails(CodeBadRequest, "GET /runs/1?cell=best", "cell must be a whole number")
	tr.fails(CodeBadRequest, "POST /api/v1/runs/1/resume?draws=many", "draws must be a whole number")
	tr.fails(CodeRefused, "POST /api/v1/runs/1/resume?draws=10", "resume only lengthens a run")
	tr.fails(CodeRefused, "POST /api/v1/runs/1/cancel", "has already finished")
}

func (tr *tour) withAWaitingRun() {
	tr.expect(http.StatusCreated, newRequest(submitFit, waitingSpec))
	tr.succeeds("GET /api/v1/runs/2")
	tr.succeeds("GET /api/v1/runs/2?fresh=false")
	tr.fails(CodeNoDraws, "GET /api/v1/runs/2/export", "no draws")
	tr.fails(CodeRefused, "DELETE /api/v1/runs/2", "cancel it first")
	Says(tr.t, tr.succeeds("POST /api/v1/runs/2/cancel").Body.String(), `"state":"cancelled"`)
	tr.succeeds("DELETE /api/v1/runs/2")
	tr.succeeds("POST /api/v1/compact")
}

func (tr *tour) withRegressions() {
	data := part{"data", "rows.csv", regressionData}
	for _, spec := range []string{regressionSpec, strings.Replace(regressionSpec, "y ~ x", "y ~ 1", 1)} {
		tr.finish(tr.start(newFormRequest(tr.t, part{name: "spec", content: spec}, data)))
	}
	const fit, fileOptions = "/api/v1/runs/3", "name=new.csv&decimal=.&na=none"
	tr.succeeds("GET " + fit + "?probs=0.1,0.9&derive=twice%3D2*x&cell=0")
	tr.succeeds("GET " + fit + "/export?log_lik=true")
	tr.succeeds("POST " + fit + "/predict")
	tr.succeeds("POST " + fit + "/predict?population=true")
	withGap := part{"data", "rows.csv", "x\n2\nnone\n"}
	tr.expect(http.StatusOK, postForm(tr.t, "POST "+fit+"/predict?type=response&probs=0.2&cell=0&"+fileOptions, withGap))
	tr.succeeds("GET " + fit + "/loo?cell=0")
	tr.expect(http.StatusCreated, postForm(tr.t, "POST "+fit+"/kfold?folds=2&by=x&"+fileOptions, data))
	tr.finish("5")
	tr.succeeds("GET /api/v1/runs/5/kfold")
	tr.succeeds("GET /api/v1/compare?run=3&run=4")

	tr.succeeds("POST " + fit + "/predictive-draws?population=true&seed=3")
	tr.expect(http.StatusOK, postForm(tr.t, "POST "+fit+"/predictive-draws?type=response&cell=0&"+fileOptions, withGap))
	tr.fails(CodeRefused, "POST "+fit+"/predictive-draws?without=g", "no group-level terms")
	tr.fails(CodeBadRequest, "POST "+fit+"/predict?type=guess", "unknown type of prediction")
	tr.fails(CodeBadRequest, "POST "+fit+"/predict?population=maybe", "true or false")
	tr.fails(CodeRefused, "POST "+fit+"/predict?without=g", "no group-level terms")
	tr.fails(CodeRefused, "POST /api/v1/runs/1/predict", "regression")
	tr.fails(CodeRefused, "GET /api/v1/runs/1/loo", "log_lik")
	tr.fails(CodeRefused, "GET /api/v1/runs/1/export?log_lik=true", "has no log_lik")
	tr.fails(CodeRefused, "POST "+fit+"/kfold?folds=1", "folds")
	tr.fails(CodeRefused, "GET "+fit+"/kfold", "it is no cross-validation")
	tr.fails(CodeBadRequest, "GET /api/v1/compare?run=3&run=3", "named twice")
}

func (tr *tour) whenBusy() {
	tr.server.Accepts = false
	for _, line := range tr.answersWith(http.StatusConflict, "1") {
		tr.fails(CodeCoordinatorBusy, line, "another command holds the store")
	}
	tr.server.Accepts = true
}

// whenBroken leaves the server of no further use.
func (tr *tour) whenBroken() {
	tr.damage([]byte(`"created":`))
	tr.fails(CodeStoreDamaged, "GET /api/v1/runs/1", "the file is damaged")

	Check(tr.t, tr.store.Close())
	for _, line := range tr.answersWith(http.StatusInternalServerError, "1") {
		tr.fails(CodeInternal, line, "database not open")
	}

	tr.conn.Close()
	tr.fails(CodeUnavailable, "GET /healthz", "the broker is away")
}
