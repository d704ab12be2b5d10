package api

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// Serve answers on a listener until the returned function is called. That lets
// requests under way finish for up to grace, so that a second terminal gets its answer.
func Serve(listener net.Listener, handler http.Handler, errors io.Writer) (stop func(grace time.Duration)) {
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, ErrorLog: log.New(errors, "", 0)}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(listener)
	}()
	return func(grace time.Duration) {
		ctx, cancel := context.WithTimeout(context.Background(), grace)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
		<-done
	}
}

// socketPath is beside the store, unless that would be too long for a socket's address.
func socketPath(store string) string {
	const longest = 100
	if real, err := filepath.EvalSymlinks(store); err == nil {
		store = real
	}
	if absolute, err := filepath.Abs(store); err == nil {
		store = absolute
	}
	if path := store + ".sock"; len(path) <= longest {
		return path
	}
	name := fmt.Sprintf("maltgrid-%.12x.sock", sha256.Sum256([]byte(store)))
	if path := filepath.Join(os.TempDir(), name); len(path) <= longest {
		return path
	}
	return filepath.Join("/tmp", name)
}

// ListenBeside opens the socket by which other commands reach the process that
// holds a store. The caller must hold it, which shows that any old socket is dead.
func ListenBeside(store string) (net.Listener, error) {
	path := socketPath(store)
	_ = os.Remove(path)
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		_ = listener.Close()
		return nil, err
	}
	return listener, nil
}

// pipes is a listener within the process.
type pipes struct {
	conns   chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *pipes) Close() error {
	p.closing.Do(func() { close(p.closed) })
	return nil
}

func (*pipes) Addr() net.Addr { return &net.UnixAddr{Net: "pipe"} }

func (p *pipes) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	select {
	case p.conns <- far:
		return near, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}
