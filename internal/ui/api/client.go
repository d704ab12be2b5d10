package api

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"
)

const (
	// dialTimeout is how long a user waits to hear that an address does not answer.
	dialTimeout = 10 * time.Second
	// localBase begins the URLs of a client that dials no host, as a request must name one all the same.
	localBase = "http://maltgrid"
)

// A Client talks to a coordinator.
type Client struct {
	// Name says where the coordinator is, without its token.
	Name string

	http        http.Client
	base, token string
	// stopServer is nil unless the client has a server of its own.
	stopServer func(grace time.Duration)
}

// Remote returns a client for a server's address, which may be the link that it printed.
func Remote(address, token string) (*Client, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	link, err := url.Parse(address)
	if err != nil || !isWebAddress(link) {
		return nil, errors.New("--server must be a URL such as http://127.0.0.1:8080")
	}
	base := link.Scheme + "://" + link.Host + strings.TrimSuffix(link.Path, "/")
	dialer := &net.Dialer{Timeout: dialTimeout}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: dialer.DialContext}
	return &Client{
		Name:  base,
		http:  http.Client{Transport: transport},
		base:  base,
		token: cmp.Or(link.Query().Get("token"), token),
	}, nil
}

func isWebAddress(link *url.URL) bool {
	return link.Host != "" && (link.Scheme == "http" || link.Scheme == "https")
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
	return &Client{
		Name: "the holder of " + store,
		http: http.Client{Transport: &http.Transport{DialContext: dial}},
		base: localBase,
	}
}

// InProcess returns a client for a server in this process.
func InProcess(s *Server) *Client {
	listener := newPipeListener()
	stop := Serve(listener, s.Handler(), os.Stderr)
	return &Client{
		Name:       "this process",
		http:       http.Client{Transport: &http.Transport{DialContext: listener.dial}},
		base:       localBase,
		stopServer: stop,
	}
}

// Close ends the client's connections.
func (c *Client) Close() {
	c.http.CloseIdleConnections()
	if c.stopServer != nil {
		c.stopServer(0)
	}
}
