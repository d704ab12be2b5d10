package bus

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// Credentials say how to prove who we are to a broker, and how to trust it.
type Credentials struct {
	Token     string `help:"NATS token." env:"MALTGRID_TOKEN"`
	TokenFile string `help:"File that holds the NATS token." env:"MALTGRID_TOKEN_FILE" placeholder:"FILE"`
	User      string `help:"NATS user." env:"MALTGRID_USER"`
	Password  string `help:"NATS password." env:"MALTGRID_PASSWORD"`
	Creds     string `help:"NATS credentials file." env:"MALTGRID_CREDS" placeholder:"FILE"`
	TLSCA     string `name:"tls-ca" help:"Certificate of a private CA to trust." env:"MALTGRID_TLS_CA" placeholder:"FILE"`
	TLSCert   string `name:"tls-cert" help:"TLS certificate to present." env:"MALTGRID_TLS_CERT" placeholder:"FILE"`
	TLSKey    string `name:"tls-key" help:"Key of that certificate." env:"MALTGRID_TLS_KEY" placeholder:"FILE"`
}

// ErrSettings marks connection settings that cannot work, however often they are tried.
var ErrSettings = errors.New("bad settings")

// Resolve returns c with its token file read, after checking that its parts fit together.
func (c Credentials) Resolve() (Credentials, error) {
	if c.Token == "" && c.TokenFile != "" {
		content, err := os.ReadFile(c.TokenFile)
		if c.Token = strings.TrimSpace(string(content)); err != nil {
			return c, fmt.Errorf("%w: --token-file: %w", ErrSettings, err)
		}
		if c.Token == "" {
			return c, fmt.Errorf("%w: --token-file %s is empty", ErrSettings, c.TokenFile)
		}
	}
	switch {
	case (c.User == "") != (c.Password == ""):
		return c, fmt.Errorf("%w: --user and --password go together", ErrSettings)
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return c, fmt.Errorf("%w: --tls-cert and --tls-key go together", ErrSettings)
	case c.Token != "" && c.User != "":
		return c, fmt.Errorf("%w: give a token or a user, not both", ErrSettings)
	}
	return c, nil
}

func (c Credentials) options() []nats.Option {
	options := []nats.Option{nats.UserInfo(c.User, c.Password), nats.Token(c.Token)}
	if c.Creds != "" {
		options = append(options, nats.UserCredentials(c.Creds))
	}
	if c.TLSCA != "" {
		options = append(options, nats.RootCAs(c.TLSCA))
	}
	if c.TLSCert != "" {
		options = append(options, nats.ClientCert(c.TLSCert, c.TLSKey))
	}
	return options
}

// Redact removes the credentials from broker URLs.
func Redact(urls string) string {
	parts := strings.Split(urls, ",")
	for i, part := range parts {
		if at := strings.LastIndex(part, "@"); at >= 0 {
			scheme, _, found := strings.Cut(part[:at], "://")
			if parts[i] = part[at+1:]; found {
				parts[i] = scheme + "://" + parts[i]
			}
		}
	}
	return strings.Join(parts, ",")
}

// A Conn is a connection to a broker that reconnects for ever.
type Conn struct {
	nc  *nats.Conn
	js  jetstream.JetStream
	log zerolog.Logger
	// noisy is for what others can cause at will, such as malformed messages.
	noisy    zerolog.Logger
	embedded *Server // nil for another process's broker
}

// Dial connects to any of the comma-separated urls. It waits for a broker until
// ctx is done, but gives up at once on one that refuses the credentials.
func Dial(ctx context.Context, urls string, credentials Credentials, log zerolog.Logger) (*Conn, error) {
	credentials, err := credentials.Resolve()
	if err != nil {
		return nil, err
	}
	where := Redact(urls)
	for told := false; ; told = true {
		c, err := connectUnlessDone(ctx, urls, log, credentials.options())
		var file *fs.PathError
		var certificate *tls.CertificateVerificationError
		switch {
		case err == nil:
			return c, nil
		case errors.Is(err, nats.ErrAuthorization) || strings.Contains(strings.ToLower(err.Error()), "authorization violation"):
			return nil, fmt.Errorf("the broker at %s refused the credentials (authorization violation): check the token, the user and password, or the creds file", where)
		case errors.As(err, &certificate):
			return nil, fmt.Errorf("the broker at %s is not trusted: %w; give its CA with --tls-ca", where, err)
		case errors.As(err, &file) || errors.Is(err, nats.ErrSecureConnWanted):
			return nil, fmt.Errorf("%w: %w", ErrSettings, err)
		case strings.HasPrefix(err.Error(), "parse "): // its text would repeat a password
			return nil, fmt.Errorf("%w: %q is not a URL such as nats://host:4222", ErrSettings, where)
		case !told && ctx.Err() == nil:
			log.Warn().Err(err).Str("url", where).Msg("waiting for the broker")
		}
		if !Pause(ctx, 500*time.Millisecond) {
			return nil, fmt.Errorf("no broker answers at %s: %w", where, err)
		}
	}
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
	c := &Conn{log: log, noisy: log.Sample(&zerolog.BurstSampler{Burst: 20, Period: time.Minute})}
	var err error
	c.nc, err = nats.Connect(urls, append(options,
		nats.Name("maltgrid"),
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(500*time.Millisecond),
		// Notice a silent link in seconds, and fail sends while it is down rather than queue stale ones.
		nats.PingInterval(4*time.Second), nats.MaxPingsOutstanding(2), nats.FlusherTimeout(15*time.Second), nats.ReconnectBufSize(-1),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn().Err(err).Msg("lost the broker; reconnecting") }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info().Msg("reconnected to the broker") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.noisy.Warn().Err(err).Msg("broker error") }),
	)...)
	if err != nil {
		return nil, err
	}
	if c.js, err = jetstream.New(c.nc); err != nil {
		c.nc.Close()
		return nil, err
	}
	return c, nil
}

// Connected reports whether the link is up.
func (c *Conn) Connected() bool { return c.nc.IsConnected() }

// Broken returns an error if the embedded broker has failed for good, as it does on a full disk.
func (c *Conn) Broken() error {
	if c.embedded != nil {
		if fatal := c.embedded.logger.fatal.Load(); fatal != nil {
			return fmt.Errorf("the embedded broker cannot write, and the coordinator must be started again: %s", *fatal)
		}
	}
	return nil
}

// Close sends what is buffered and ends the connection.
func (c *Conn) Close() { c.nc.Close() }

func (c *Conn) dropped(what string, size int, err error) {
	c.noisy.Warn().Err(err).Int("bytes", size).Msg("dropped an unreadable " + what)
}

// Pause waits between tries, and reports whether ctx is still live.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
