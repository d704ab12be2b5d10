package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// ErrUnreachable marks a request that got no answer.
var ErrUnreachable = errors.New("cannot reach the coordinator")

// A Client talks to a coordinator.
type Client struct {
	http        http.Client
	base, token string
	// Name says where the coordinator is, without its token.
	Name string
	stop func(time.Duration)
}

// Remote returns a client for a server's address, which may be the link that it printed.
func Remote(address, token string) (*Client, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("--server must be a URL such as http://127.0.0.1:8080")
	}
	base := u.Scheme + "://" + u.Host + strings.TrimSuffix(u.Path, "/")
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: 10 * time.Second}).DialContext}
	return &Client{http: http.Client{Transport: transport}, base: base, Name: base, token: cmp.Or(u.Query().Get("token"), token)}, nil
}

// Beside returns a client for the process that holds a store, or nil if none answers.
func Beside(store string) *Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socketPath(store))
	}
	probe, err := dial(context.Background(), "", "")
	if err != nil {
		return nil
	}
	_ = probe.Close()
	return &Client{http: http.Client{Transport: &http.Transport{DialContext: dial}}, base: "http://maltgrid", Name: "the holder of " + store}
}

// InProcess returns a client for a server in this process.
func InProcess(s *Server) *Client {
	listener := &pipes{conns: make(chan net.Conn), closed: make(chan struct{})}
	return &Client{
		http: http.Client{Transport: &http.Transport{DialContext: listener.dial}}, base: "http://maltgrid", Name: "this process",
		stop: Serve(listener, s.Handler(), os.Stderr),
	}
}

// Close ends the client's connections.
func (c *Client) Close() {
	if c.http.CloseIdleConnections(); c.stop != nil {
		c.stop(0)
	}
}

func (c *Client) send(ctx context.Context, method, path string, query url.Values, contentType string, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path+"?"+query.Encode(), body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("TE", "trailers")
	response, err := c.http.Do(request)
	if failure := new(url.Error); errors.As(err, &failure) {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("%w at %s: %w", ErrUnreachable, c.Name, failure.Err))
	}
	if err != nil || response.StatusCode < http.StatusMultipleChoices {
		return response, err
	}
	defer response.Body.Close()
	failure := &Error{Status: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(failure) != nil || failure.Message == "" {
		return nil, fmt.Errorf("%s answered %s, which is not what a coordinator says", c.Name, response.Status)
	}
	return nil, failure
}

// exchange sends a request and decodes the answer.
func exchange[T any](ctx context.Context, c *Client, method, path string, query url.Values, contentType string, body io.Reader) (document T, _ error) {
	response, err := c.send(ctx, method, path, query, contentType, body)
	if err != nil {
		return document, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&document); err != nil {
		return document, fmt.Errorf("%w: its answer was cut short or is not JSON: %w", ErrUnreachable, err)
	}
	return document, nil
}

func call[T any](ctx context.Context, c *Client, method, path string, query url.Values) (T, error) {
	return exchange[T](ctx, c, method, path, query, "", nil)
}

func runPath(id, action string) string { return runsPath + "/" + url.PathEscape(id) + action }

// List returns every run's status.
func (c *Client) List(ctx context.Context) (Listing, error) {
	return call[Listing](ctx, c, http.MethodGet, runsPath, nil)
}

// Status returns a run's status once it has ended, or after wait.
func (c *Client) Status(ctx context.Context, id string, wait time.Duration) (shown.Status, error) {
	return call[shown.Status](ctx, c, http.MethodGet, runPath(id, "/status"), url.Values{"wait_ms": {fmt.Sprint(wait.Milliseconds())}})
}

// Show returns the report on a run.
func (c *Client) Show(ctx context.Context, id string, view shown.View) (*shown.Run, error) {
	return call[*shown.Run](ctx, c, http.MethodGet, runPath(id, ""),
		url.Values{"fresh": {fmt.Sprint(view.Fresh)}, "functions": {fmt.Sprint(view.Functions)}, "units": {view.Units}})
}

// Resume goes on with a run, to the given number of draws if that is not 0.
func (c *Client) Resume(ctx context.Context, id string, draws int) (shown.Status, error) {
	return call[shown.Status](ctx, c, http.MethodPost, runPath(id, "/resume"), url.Values{"draws": {strconv.Itoa(draws)}})
}

// Cancel stops a run.
func (c *Client) Cancel(ctx context.Context, id string) (shown.Status, error) {
	return call[shown.Status](ctx, c, http.MethodPost, runPath(id, "/cancel"), nil)
}

// Delete removes a run.
func (c *Client) Delete(ctx context.Context, id string) (Deleted, error) {
	return call[Deleted](ctx, c, http.MethodDelete, runPath(id, ""), nil)
}

// Compact shrinks the store.
func (c *Client) Compact(ctx context.Context) (Compacted, error) {
	return call[Compacted](ctx, c, http.MethodPost, "/api/v1/compact", nil)
}

// Health asks whether the coordinator can do its work.
func (c *Client) Health(ctx context.Context) (Health, error) {
	return call[Health](ctx, c, http.MethodGet, "/healthz", nil)
}

// Submit uploads a run.
func (c *Client) Submit(ctx context.Context, command plan.Command, options plan.Options, in plan.Inputs) (shown.Status, error) {
	spec, err := options.Spec()
	if err != nil {
		return shown.Status{}, err
	}
	body, pipe := io.Pipe()
	defer body.Close()
	form := multipart.NewWriter(pipe)
	go func() {
		err := form.WriteField("spec", string(spec))
		for name, content := range in.Files {
			var part io.Writer
			if err == nil {
				if part, err = form.CreateFormFile(name, name); err == nil {
					_, err = io.Copy(part, content)
				}
			}
		}
		pipe.CloseWithError(cmp.Or(err, form.Close()))
	}()
	return exchange[shown.Status](ctx, c, http.MethodPost, runsPath, url.Values{"command": {string(command)}}, form.FormDataContentType(), body)
}

func cellQuery(cell *int) url.Values {
	if cell == nil {
		return url.Values{}
	}
	return url.Values{"cell": {strconv.Itoa(*cell)}}
}

// Export writes a cell's draws to w, and returns which cell it was. A nil cell means the best.
func (c *Client) Export(ctx context.Context, w io.Writer, id string, format export.Format, cell *int) (int, error) {
	query := cellQuery(cell)
	query.Set("format", string(format))
	header, err := c.download(ctx, w, runPath(id, "/export"), query)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(header.Get(cellHeader))
}

// Report writes a run's HTML report to w.
func (c *Client) Report(ctx context.Context, w io.Writer, id string, cell *int) error {
	_, err := c.download(ctx, w, runPath(id, "/report"), cellQuery(cell))
	return err
}

func (c *Client) download(ctx context.Context, w io.Writer, path string, query url.Values) (http.Header, error) {
	response, err := c.send(ctx, http.MethodGet, path, query, "", nil)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if _, err := io.CopyBuffer(struct{ io.Writer }{w}, response.Body, make([]byte, 1<<20)); err != nil {
		return nil, err
	}
	if message := response.Trailer.Get(errorTrailer); message != "" {
		return nil, errors.New(message)
	}
	return response.Header, nil
}
