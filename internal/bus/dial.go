package bus

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

const (
	// redialWait is the pause between tries to reach a broker, at first and after losing it.
	redialWait = 500 * time.Millisecond
	// With these a silent link is noticed in seconds. The client's defaults take minutes.
	pingEvery          = 4 * time.Second
	maxUnansweredPings = 2
	// writeWait bounds a write to a broker that has stopped reading.
	writeWait = 15 * time.Second
	// noReconnectBuffer has sends fail while the link is down, rather than be queued until they are stale.
	noReconnectBuffer = -1
)

// Dial connects to any of the comma-separated urls. It waits for a broker until
// ctx is done, but gives up at once on one that refuses the credentials.
func Dial(ctx context.Context, urls string, credentials Credentials, log zerolog.Logger) (*Conn, error) {
	credentials, err := credentials.Resolve()
	if err != nil {
		return nil, err
	}
	where := Redact(urls)
	for attempt := 1; ; attempt++ {
		c, err := connectUnlessDone(ctx, urls, log, credentials.options())
		if err == nil {
			return c, nil
		}
		if lasting := lastingFailure(err, where); lasting != nil {
			return nil, lasting
		}
		if attempt == 1 && ctx.Err() == nil {
			log.Warn().Err(err).Str("url", where).Msg("waiting for the broker")
		}
		if !Pause(ctx, redialWait) {
			return nil, fmt.Errorf("no broker answers at %s: %w", where, err)
		}
	}
}

// lastingFailure explains a failure to connect that waiting will not mend. It returns nil for any other.
func lastingFailure(err error, where string) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, unreadableFile := errors.AsType[*fs.PathError](err)
	refused := errors.Is(err, nats.ErrAuthorization) || strings.Contains(strings.ToLower(err.Error()), "authorization violation")
	switch {
	case refused:
		return fmt.Errorf("the broker at %s refused the credentials (authorization violation): "+
			"check the token, the user and password, or the creds file", where)
	case untrusted:
		return fmt.Errorf("the broker at %s is not trusted: %w; give its CA with --tls-ca", where, err)
	case unreadableFile || errors.Is(err, nats.ErrSecureConnWanted):
		return fmt.Errorf("%w: %w", ErrSettings, err)
	case strings.HasPrefix(err.Error(), "parse "): // its text would repeat a password
		return fmt.Errorf("%w: %q is not a URL such as nats://host:4222", ErrSettings, where)
	}
	return nil
}

// connectUnlessDone does not make the caller sit out a dial to a silent host.
func connectUnlessDone(ctx context.Context, urls string, log zerolog.Logger, options []nats.Option) (*Conn, error) {
	type outcome struct {
		conn *Conn
		err  error
	}
	done := make(chan outcome)
	go func() {
		c, err := connect(urls, log, options)
		select {
		case done <- outcome{c, err}:
		case <-ctx.Done():
			if err == nil {
				c.Close()
			}
		}
	}()
	select {
	case o := <-done:
		return o.conn, o.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func connect(urls string, log zerolog.Logger, options []nats.Option) (*Conn, error) {
	c := &Conn{log: log, noisy: rateLimited(log), uplink: newPacer(), downlink: newPacer()}
	var err error
	c.nc, err = nats.Connect(urls, append(options,
		nats.Name("maltgrid"),
		// By default the client gives up for good after 60 tries, or when it is twice refused.
		nats.MaxReconnects(unlimited),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(redialWait),
		nats.PingInterval(pingEvery),
		nats.MaxPingsOutstanding(maxUnansweredPings),
		nats.FlusherTimeout(writeWait),
		nats.ReconnectBufSize(noReconnectBuffer),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn().Err(err).Msg("lost the broker; reconnecting") }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info().Msg("reconnected to the broker") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			c.noisy.Warn().Err(err).Msg("broker error")
		}),
	)...)
	if err != nil {
		return nil, err
	}
	c.js, err = jetstream.New(c.nc)
	if err != nil {
		c.nc.Close()
		return nil, err
	}
	return c, nil
}
