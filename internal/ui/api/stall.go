package api

import (
	"errors"
	"net"
	"os"
	"sync/atomic"
	"time"
)

// stallTime is far longer than a client on the same machine takes to read, unless it is suspended or its output is blocked.
const stallTime = time.Second

// An impatientListener's connections wait for their clients only while it is open.
// So a server that is stopping finishes the answers that are being read, and drops those that are not.
type impatientListener struct {
	*net.UnixListener
	closed atomic.Bool
}

func (l *impatientListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptUnix()
	if err != nil {
		return nil, err
	}
	return &impatientConn{UnixConn: conn, listener: l}, nil
}

func (l *impatientListener) Close() error {
	l.closed.Store(true)
	return l.UnixListener.Close()
}

type impatientConn struct {
	*net.UnixConn
	listener *impatientListener
}

func (c *impatientConn) Write(p []byte) (int, error) {
	written := 0
	for {
		if err := c.SetWriteDeadline(time.Now().Add(stallTime)); err != nil {
			return written, err
		}
		n, err := c.UnixConn.Write(p[written:])
		written += n
		givenUp := n == 0 && c.listener.closed.Load()
		if givenUp || !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
	}
}
