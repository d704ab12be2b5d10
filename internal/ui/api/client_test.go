package api

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/export"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// listen serves a handler on a port of this machine, and returns its URL.
func listen(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func remote(t *testing.T, address, token string) *Client {
	client := Must(Remote(address, token))(t)
	t.Cleanup(client.Close)
	return client
}

func TestAClientTakesARunFromStartToEnd(t *testing.T) {
	ctx := t.Context()
	client := InProcess(newRig(t).server)
	defer client.Close()

	options := Must(plan.ReadOptions(strings.NewReader(regressionSpec), ""))(t)
	inputs := plan.Inputs{Files: map[string]io.Reader{"data": strings.NewReader(regressionData)}}
	id := Must(client.Submit(ctx, plan.Fit, options, inputs))(t).ID
	equal(t, "the state", Must(client.Status(ctx, id, time.Minute))(t).State, shown.Done)
	Must(client.Resume(ctx, "latest", 60))(t)
	Must(client.Status(ctx, id, time.Minute))(t)

	run := Must(client.Show(ctx, id, shown.View{Fresh: true, Functions: true, Units: shown.PaperUnits}))(t)
	equal(t, "the draws", run.Cells[0].Draws, 60)
	equal(t, "the units", run.Units, shown.PaperUnits)
	equal(t, "the number of test functions", len(run.Cells[0].Functions), 8)

	var draws, page strings.Builder
	equal(t, "the exported cell", Must(client.Export(ctx, &draws, id, export.Options{Format: export.CSV}, nil))(t), Exported{Run: id})
	equal(t, "the number of lines", strings.Count(draws.String(), "\n"), 1+2*60)
	Check(t, client.Report(ctx, &page, id, new(0)))
	Says(t, page.String(), "<h1>Run "+id)

	_, err := client.Cancel(ctx, id)
	failure, ok := errors.AsType[*Error](err)
	if !ok || failure.Code != CodeRefused || !failure.Usage() {
		t.Errorf("cancelling a finished run gives %#v", err)
	}
	equal(t, "the deleted run", Must(client.Delete(ctx, "latest"))(t).ID, id)
	equal(t, "the number of runs", len(Must(client.List(ctx))(t).Runs), 0)
	if sizes := Must(client.Compact(ctx))(t); sizes.After <= 0 || sizes.After > sizes.Before {
		t.Errorf("compacting gives %+v", sizes)
	}
}

func TestRemoteTakesThePrintedLink(t *testing.T) {
	address := listen(t, newRig(t).handler)
	linked := remote(t, address+"/?token="+testToken, "overridden")
	equal(t, "the name", linked.Name, address)
	Must(linked.List(t.Context()))(t)
	Must(remote(t, strings.TrimPrefix(address, "http://"), testToken).List(t.Context()))(t)

	_, err := remote(t, address, "wrong").List(t.Context())
	Fails(t, err, "the API token is wrong or missing")
	_, err = remote(t, address+"/elsewhere", testToken).List(t.Context())
	Fails(t, err, "answered 404 Not Found, which is not what a coordinator says")
	for _, bad := range []string{"", "ftp://127.0.0.1", "http://[::1"} {
		_, err := Remote(bad, "")
		Fails(t, err, "--server must be a URL")
	}
}

func TestBesideFindsTheHolderOfAStore(t *testing.T) {
	r := newRig(t)
	tooLongForASocket := r.storePath + strings.Repeat("x", longestSocketPath)
	for _, path := range []string{r.storePath, tooLongForASocket} {
		if Beside(path) != nil {
			t.Fatalf("something answers beside %s", path)
		}
		listener := Must(ListenBeside(path))(t)
		stop := Serve(listener, r.server.Handler(), io.Discard)
		client := Beside(path)
		equal(t, "the health", Must(client.Health(t.Context()))(t).Status, "ok")
		client.Close()
		stop(0)
		if _, err := client.Health(t.Context()); !errors.Is(err, ErrUnreachable) {
			t.Errorf("a server that has stopped gives %v", err)
		}
	}
}

func TestAClientExplainsOddAnswers(t *testing.T) {
	answering := func(status int, body string) *Client {
		address := listen(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}))
		return remote(t, address, "")
	}
	_, err := answering(http.StatusBadGateway, "<html>").List(t.Context())
	Fails(t, err, "answered 502 Bad Gateway, which is not what a coordinator says")

	_, err = answering(http.StatusOK, `{"runs": [`).List(t.Context())
	equal(t, "whether half an answer counts as none", errors.Is(err, ErrUnreachable), true)

	_, err = answering(http.StatusNotFound, `{"error": "no such run"}`).List(t.Context())
	failure, ok := errors.AsType[*Error](err)
	if !ok || *failure != (Error{Status: http.StatusNotFound, Message: "no such run"}) {
		t.Errorf("an error without a code gives %#v", err)
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = answering(http.StatusOK, "{}").List(cancelled)
	equal(t, "the error of a cancelled call", err, context.Canceled)
}

func TestHalfAnExportNeverPassesForAWholeOne(t *testing.T) {
	r := newRig(t)
	id := r.finish(r.start(newRequest(submitFit, shortSpec))).ID
	firstDraw := make([]float64, 1)
	Check(t, r.store.ReadParameters([][]float64{firstDraw}, store.ChainID{Run: id, Chain: 1}, 0))
	r.damage(binary.LittleEndian.AppendUint64(nil, math.Float64bits(firstDraw[0])))
	address := listen(t, r.handler)

	var half bytes.Buffer
	_, err := remote(t, address, testToken).Export(t.Context(), &half, id, export.Options{Format: export.CSV}, nil)
	Fails(t, err, store.ErrDamaged.Error())
	equal(t, "the number of lines before the damaged chain", bytes.Count(half.Bytes(), []byte("\n")), 1+50)

	// This client does not ask for trailers.
	response, err := http.Get(address + "/api/v1/runs/latest/export?token=" + testToken)
	if err == nil {
		defer response.Body.Close()
		_, err = io.ReadAll(response.Body)
	}
	Fails(t, err)
}

func TestAFileThatCannotBeReadToItsEndStartsNoRun(t *testing.T) {
	client := remote(t, listen(t, newRig(t).handler), testToken)
	options := Must(plan.ReadOptions(strings.NewReader("{data: d.csv, formula: y ~ 1, family: linear}"), ""))(t)
	failing := io.MultiReader(strings.NewReader("y\n1\n2\n4\n"), iotest.ErrReader(errors.New("the disk is gone")))
	_, err := client.Submit(t.Context(), plan.Fit, options, plan.Inputs{Files: map[string]io.Reader{"data": failing}})
	Fails(t, err, "reading --data: the disk is gone")
	equal(t, "the number of runs", len(Must(client.List(t.Context()))(t).Runs), 0)
}
