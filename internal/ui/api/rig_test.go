package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/fits"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	testToken = "open-sesame"
	submitFit = "POST /api/v1/runs?command=fit"

	shortSpec = `{"target": "gaussian", "dim": 2, "sampler": "malt", "chains": 2, "warmup": 50, "draws": 50}`
	// waitingSpec names a model that no worker has, so its run stays running and costs nothing.
	waitingSpec = `{"target": "not-registered", "dim": 2, "sampler": "mala"}`

	regressionSpec = `{"formula": "y ~ x", "family": "linear", "chains": 2, "warmup": 50, "draws": 50}`
	regressionData = "y,x\n1.2,1\n1.9,2\n3.3,3\n3.8,4\n5.4,5\n5.7,6\n"
)

// A rig is a coordinator with its store, broker and one worker, all in this process.
type rig struct {
	t         *testing.T
	server    *Server
	handler   http.Handler
	store     *store.Store
	storePath string
	conn      *bus.Conn
}

func newRig(t *testing.T) *rig {
	folder, log := t.TempDir(), zerolog.Nop()
	r := &rig{t: t, storePath: filepath.Join(folder, "runs.db")}
	r.store = Must(store.Open(r.storePath, store.Options{}))(t)
	t.Cleanup(func() { _ = r.store.Close() })
	broker := Must(bus.StartServer(filepath.Join(folder, "broker"), "", bus.Credentials{}, log))(t)
	t.Cleanup(broker.Close)
	r.conn = Must(broker.Connect())(t)
	t.Cleanup(r.conn.Close)

	coordinator := scheduler.New(r.store, log)
	Check(t, coordinator.Start(t.Context(), r.conn.AsCoordinator("test"), fits.CheckModel))
	t.Cleanup(coordinator.Close)
	startWorker(t, broker)

	r.server = &Server{Coordinator: coordinator, Accepts: true, Remote: true}
	r.handler = RequireToken(testToken, r.server.Handler())
	return r
}

func startWorker(t *testing.T, broker *bus.Server) {
	conn := Must(broker.Connect())(t)
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := loop.Run(ctx, conn, loop.Config{Name: "tester", Slots: 2, Log: zerolog.Nop()}); err != nil {
			t.Errorf("the worker stopped: %v", err)
		}
	})
	t.Cleanup(func() {
		stop()
		running.Wait()
		conn.Close()
	})
}

// newRequest makes a request that has the token, from a line such as "GET /healthz".
func newRequest(line, body string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	request := httptest.NewRequest(method, target, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+testToken)
	return request
}

func withoutToken(request *http.Request) *http.Request {
	request.Header.Del("Authorization")
	return request
}

// A part of a form is a plain field unless it has a file name.
type part struct{ name, fileName, content string }

// newFormRequest submits a fit as a form.
func newFormRequest(t *testing.T, parts ...part) *http.Request {
	return postForm(t, submitFit, parts...)
}

func postForm(t *testing.T, line string, parts ...part) *http.Request {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	for _, p := range parts {
		if p.fileName == "" {
			Check(t, form.WriteField(p.name, p.content))
			continue
		}
		file := Must(form.CreateFormFile(p.name, p.fileName))(t)
		Must(io.WriteString(file, p.content))(t)
	}
	Check(t, form.Close())
	request := newRequest(line, body.String())
	request.Header.Set("Content-Type", form.FormDataContentType())
	return request
}

func record(handler http.Handler, request *http.Request) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, request)
	return response
}

func (r *rig) do(request *http.Request) *httptest.ResponseRecorder { return record(r.handler, request) }

// decode requires a status, and returns the document that came with it.
func decode[T document](t *testing.T, response *httptest.ResponseRecorder, status int) (body T) {
	t.Helper()
	if response.Code != status {
		t.Fatalf("got status %d, want %d: %s", response.Code, status, response.Body)
	}
	Check(t, json.Unmarshal(response.Body.Bytes(), &body))
	return body
}

// start submits a run, and returns its ID.
func (r *rig) start(request *http.Request) string {
	r.t.Helper()
	return decode[shown.Status](r.t, r.do(request), http.StatusCreated).ID
}

// finish waits until a run is done, and returns the report on it.
func (r *rig) finish(id string) *shown.Run {
	r.t.Helper()
	status := Must(r.server.Coordinator.Status(r.t.Context(), id, time.Minute))(r.t)
	if status.State != shown.Done {
		r.t.Fatalf("the run is not done: %+v", status)
	}
	return decode[*shown.Run](r.t, r.do(newRequest("GET /api/v1/runs/"+id, "")), http.StatusOK)
}

// damage changes a byte in every copy of some content in the store's file.
func (r *rig) damage(content []byte) {
	r.t.Helper()
	whole := Must(os.ReadFile(r.storePath))(r.t)
	if !bytes.Contains(whole, content) {
		r.t.Fatalf("the store does not hold %q", content)
	}
	spoiled := bytes.Clone(content)
	spoiled[0]++
	// The file is mapped into memory, so it must be changed in place and never truncated.
	file := Must(os.OpenFile(r.storePath, os.O_WRONLY, 0))(r.t)
	defer file.Close()
	Must(file.Write(bytes.ReplaceAll(whole, content, spoiled)))(r.t)
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}
