package api

import (
	"context"
	"io"
	"log"
	"net"
	"net/http"
	"time"
)

// These free the connections of clients that have stalled or gone. Bodies have no limit, as an upload or export may be huge.
const (
	headerTimeout = 10 * time.Second
	idleTimeout   = time.Minute
)

// Serve answers on a listener until the returned function is called. That lets
// requests under way finish for up to grace, so that a second terminal gets its answer.
func Serve(listener net.Listener, handler http.Handler, errorLog io.Writer) (stop func(grace time.Duration)) {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          log.New(errorLog, "", 0),
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(listener) // it returns an error even when it is told to stop
	}()
	return func(grace time.Duration) {
		ctx, cancel := context.WithTimeout(context.Background(), grace)
		defer cancel()
		if err := server.Shutdown(ctx); err != nil {
			_ = server.Close()
		}
		<-done
	}
}
