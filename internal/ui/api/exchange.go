package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

// ErrUnreachable marks a request that got no answer, or only a part of one.
var ErrUnreachable = errors.New("cannot reach the coordinator")

const (
	// maxErrorBytes is far more than any message of a coordinator, and bounds what another server can make a client read.
	maxErrorBytes = 1 << 20
	// downloadBufferBytes lets a large export be copied in few system calls.
	downloadBufferBytes = 1 << 20
)

// A request is what a client asks. Only the method and the path must be set.
type request struct {
	method, path string
	query        url.Values
	contentType  string
	body         io.Reader
}

// send returns the response if it is a success. The caller must close its body.
func (c *Client) send(ctx context.Context, r request) (*http.Response, error) {
	outgoing, err := http.NewRequestWithContext(ctx, r.method, c.base+r.path+"?"+r.query.Encode(), r.body)
	if err != nil {
		return nil, err
	}
	outgoing.Header.Set("Authorization", "Bearer "+c.token)
	outgoing.Header.Set("Content-Type", r.contentType)
	outgoing.Header.Set("TE", "trailers")
	response, err := c.http.Do(outgoing)
	if err != nil {
		return nil, c.explainNoAnswer(ctx, err)
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		defer response.Body.Close()
		return nil, c.readError(response)
	}
	return response, nil
}

func (c *Client) explainNoAnswer(ctx context.Context, err error) error {
	failure, ok := errors.AsType[*url.Error](err)
	switch {
	case !ok:
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	default:
		return fmt.Errorf("%w at %s: %w", ErrUnreachable, c.Name, failure.Err)
	}
}

// readError returns the [Error] in a response that is not a success.
func (c *Client) readError(response *http.Response) error {
	failure := &Error{Status: response.StatusCode}
	err := json.NewDecoder(io.LimitReader(response.Body, maxErrorBytes)).Decode(failure)
	// A client asks only for routes that exist, so these codes mean that its address is not that of the API.
	wrongAddress := failure.Code == CodeRouteNotFound || failure.Code == CodeMethodNotAllowed
	if err != nil || failure.Message == "" || wrongAddress {
		return fmt.Errorf("%s answered %s, which is not what a coordinator says", c.Name, response.Status)
	}
	return failure
}

// exchange sends a request and decodes the answer.
func exchange[T document](ctx context.Context, c *Client, r request) (T, error) {
	var answer T
	response, err := c.send(ctx, r)
	if err != nil {
		return answer, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("%w: its answer was cut short or is not JSON: %w", ErrUnreachable, err)
	}
	return answer, nil
}

// download copies the body of an answer to w, and returns its headers.
func (c *Client) download(ctx context.Context, w io.Writer, path string, query url.Values) (http.Header, error) {
	return c.copyAnswer(ctx, w, request{method: http.MethodGet, path: path, query: query})
}

// copyAnswer is download for any request.
func (c *Client) copyAnswer(ctx context.Context, w io.Writer, r request) (http.Header, error) {
	response, err := c.send(ctx, r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	// CopyBuffer would pass over the buffer if it could see a file's ReadFrom.
	plainWriter := struct{ io.Writer }{w}
	if _, err := io.CopyBuffer(plainWriter, answerReader{response.Body}, make([]byte, downloadBufferBytes)); err != nil {
		return nil, err
	}
	if message := response.Trailer.Get(errorTrailer); message != "" {
		return nil, errors.New(message)
	}
	return response.Header, nil
}

// An answerReader marks the errors of reading an answer, which a copy would mix with those of writing it.
type answerReader struct{ body io.Reader }

func (r answerReader) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: its answer was cut short: %w", ErrUnreachable, err)
	}
	return n, err
}
