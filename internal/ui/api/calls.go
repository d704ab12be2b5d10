package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

func runPath(id string) string { return runsPath + "/" + url.PathEscape(id) }

// List returns every run's status.
func (c *Client) List(ctx context.Context) (Listing, error) {
	return exchange[Listing](ctx, c, request{method: http.MethodGet, path: runsPath})
}

// Status returns a run's status once it has ended, or after wait.
func (c *Client) Status(ctx context.Context, id string, wait time.Duration) (shown.Status, error) {
	query := url.Values{"wait_ms": {strconv.FormatInt(wait.Milliseconds(), 10)}}
	return exchange[shown.Status](ctx, c, request{method: http.MethodGet, path: runPath(id) + "/status", query: query})
}

// Show returns the report on a run.
func (c *Client) Show(ctx context.Context, id string, view shown.View) (*shown.Run, error) {
	query := cellQuery(view.Cell)
	query.Set("fresh", strconv.FormatBool(view.Fresh))
	query.Set("functions", strconv.FormatBool(view.Functions))
	query.Set("units", view.Units)
	query.Set("probs", probabilityList(view.Probabilities))
	query["derive"] = view.Derive
	return exchange[*shown.Run](ctx, c, request{method: http.MethodGet, path: runPath(id), query: query})
}

// Resume goes on with a run, to the given number of draws if that is not 0.
func (c *Client) Resume(ctx context.Context, id string, draws int) (shown.Status, error) {
	query := url.Values{"draws": {strconv.Itoa(draws)}}
	return exchange[shown.Status](ctx, c, request{method: http.MethodPost, path: runPath(id) + "/resume", query: query})
}

// Cancel stops a run.
func (c *Client) Cancel(ctx context.Context, id string) (shown.Status, error) {
	return exchange[shown.Status](ctx, c, request{method: http.MethodPost, path: runPath(id) + "/cancel"})
}

// Delete removes a run.
func (c *Client) Delete(ctx context.Context, id string) (Deleted, error) {
	return exchange[Deleted](ctx, c, request{method: http.MethodDelete, path: runPath(id)})
}

// Compact shrinks the store.
func (c *Client) Compact(ctx context.Context) (Compacted, error) {
	return exchange[Compacted](ctx, c, request{method: http.MethodPost, path: compactPath})
}

// Health asks whether the coordinator can do its work.
func (c *Client) Health(ctx context.Context) (Health, error) {
	return exchange[Health](ctx, c, request{method: http.MethodGet, path: healthPath})
}

// Accepts reports whether the coordinator answers, and takes runs. It sends a run that cannot be valid:
// every release says that it is busy, if it is, before it looks at what it was sent.
func (c *Client) Accepts(ctx context.Context) bool {
	query := url.Values{"command": {"none"}}
	_, err := exchange[shown.Status](ctx, c, request{method: http.MethodPost, path: runsPath, query: query})
	refusal, answered := errors.AsType[*Error](err)
	return answered && refusal.Status == http.StatusBadRequest
}

// Submit uploads a run.
func (c *Client) Submit(ctx context.Context, command plan.Command, options plan.Options, in plan.Inputs) (shown.Status, error) {
	spec, err := options.Spec()
	if err != nil {
		return shown.Status{}, err
	}
	r := request{method: http.MethodPost, path: runsPath, query: url.Values{"command": {string(command)}}}
	send := func(r request) (shown.Status, error) { return exchange[shown.Status](ctx, c, r) }
	return upload(r, send, func(form *multipart.Writer) error {
		if err := form.WriteField(specPart, string(spec)); err != nil {
			return err
		}
		return writeFiles(form, in.Files)
	})
}

// upload calls send with a form as the request's body. The form is written as it is sent, so that no file is held whole.
func upload[T any](r request, send func(request) (T, error), writeParts func(*multipart.Writer) error) (T, error) {
	body, pipe := io.Pipe()
	defer body.Close()
	form := multipart.NewWriter(pipe)
	unreadable := make(chan error, 1)
	go func() {
		// The form is ended only if it is whole. The server would take a file that was cut short for all of it.
		err := writeParts(form)
		if err == nil {
			err = form.Close()
		} else if !errors.Is(err, io.ErrClosedPipe) {
			unreadable <- err
		}
		pipe.CloseWithError(err)
	}()
	r.contentType, r.body = form.FormDataContentType(), body
	answer, err := send(r)
	select {
	case cause := <-unreadable:
		return answer, cause
	default:
		return answer, err
	}
}

func writeFiles(form *multipart.Writer, files map[string]io.Reader) error {
	for flag, content := range files {
		part, err := form.CreateFormFile(flag, flag)
		if err != nil {
			return err
		}
		if _, err := io.Copy(part, content); err != nil {
			return fmt.Errorf("reading --%s: %w", flag, err)
		}
	}
	return nil
}

// Export writes a cell's draws to w, and returns the run and the cell that they are of. A nil cell means the best.
func (c *Client) Export(ctx context.Context, w io.Writer, id string, options export.Options, cell *int) (Exported, error) {
	query := cellQuery(cell)
	query.Set("format", string(options.Format))
	query.Set("log_lik", strconv.FormatBool(options.LogLik))
	header, err := c.download(ctx, w, runPath(id)+"/export", query)
	if err != nil {
		return Exported{}, err
	}
	chosen, err := strconv.Atoi(header.Get(cellHeader))
	return Exported{Run: header.Get(runHeader), Cell: chosen}, err
}

// Exported names the run and the cell of an export.
// A server of the first release does not name the Run, which is then the one asked for.
type Exported struct {
	Run  string
	Cell int
}

// Report writes a run's HTML report to w.
func (c *Client) Report(ctx context.Context, w io.Writer, id string, cell *int) error {
	_, err := c.download(ctx, w, runPath(id)+"/report", cellQuery(cell))
	return err
}

func cellQuery(cell *int) url.Values {
	if cell == nil {
		return url.Values{}
	}
	return url.Values{"cell": {strconv.Itoa(*cell)}}
}
