package bus

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

// A Server is a broker inside this process.
type Server struct {
	server      *server.Server
	folder      string
	credentials Credentials
	log         zerolog.Logger
	logger      *serverLog
}

// StartServer starts a broker that keeps its files in folder, which it empties
// first and removes at the end. With no listen address it opens no port. With
// one it needs a token or a user, and serves TLS if given a certificate.
func StartServer(folder, listen string, credentials Credentials, log zerolog.Logger) (*Server, error) {
	options := &server.Options{
		ServerName: "maltgrid", DontListen: true, NoSigs: true, NoSystemAccount: true,
		JetStream: true, StoreDir: folder, JetStreamMaxMemory: 2 << 30, JetStreamMaxStore: 1 << 40,
	}
	s := &Server{folder: folder, log: log}
	if listen != "" {
		if err := open(options, listen, credentials); err != nil {
			return nil, fmt.Errorf("%w: --listen %s: %w", ErrSettings, listen, err)
		}
		s.credentials = Credentials{Token: credentials.Token, User: credentials.User, Password: credentials.Password}
	}
	err := os.RemoveAll(folder)
	if err == nil {
		s.server, err = server.NewServer(options)
	}
	if err != nil {
		return nil, fmt.Errorf("starting the embedded broker: %w", err)
	}
	s.logger = &serverLog{log: log.Sample(&zerolog.BurstSampler{Burst: 20, Period: time.Minute})}
	s.server.SetLogger(s.logger, false, false)
	s.server.Start()
	if fatal := s.logger.fatal.Load(); fatal != nil || !s.server.ReadyForConnections(10*time.Second) {
		s.Close()
		return nil, fmt.Errorf("starting the embedded broker: %s", *cmp.Or(fatal, new("it did not come up")))
	}
	return s, nil
}

func open(options *server.Options, listen string, c Credentials) error {
	host, port, err := net.SplitHostPort(listen)
	if err != nil {
		return errors.New("write an address such as :4222 or 127.0.0.1:4222")
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return fmt.Errorf("%q is not a port number", port)
	}
	if c.Token == "" && c.User == "" {
		return errors.New("the embedded broker takes a token, or a user and password")
	}
	options.DontListen, options.Host, options.Port = false, host, cmp.Or(int(number), server.RANDOM_PORT)
	options.Authorization, options.Username, options.Password = c.Token, c.User, c.Password
	// A thousand workers may reconnect at once.
	options.AuthTimeout, options.TLSTimeout = 10, 10
	// A download may have 32 MiB in flight on a slow link.
	options.WriteDeadline = time.Minute
	if c.TLSCert != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey})
	}
	return err
}

// Addr returns the address that the broker listens on, or nil.
func (s *Server) Addr() net.Addr { return s.server.Addr() }

// Connect returns a connection that needs no socket.
func (s *Server) Connect() (*Conn, error) {
	c, err := connect("", s.log, append(s.credentials.options(), nats.InProcessServer(s.server), nats.Timeout(10*time.Second)))
	if err != nil {
		return nil, fmt.Errorf("connecting to the embedded broker: %w", err)
	}
	c.embedded = s
	return c, nil
}

// Close stops the broker and removes its files.
func (s *Server) Close() {
	// Shutdown would otherwise sleep 50 ms to tell those who wait for messages. An error means that there are no streams.
	_ = s.server.GlobalAccount().DisableJetStream()
	s.server.Shutdown()
	s.server.WaitForShutdown()
	if err := os.RemoveAll(s.folder); err != nil {
		s.log.Warn().Err(err).Msg("could not remove the broker's folder")
	}
}

// serverLog passes on the broker's errors, and keeps one that it will not recover from.
type serverLog struct {
	log   zerolog.Logger
	fatal atomic.Pointer[string]
}

func (l *serverLog) Fatalf(format string, v ...any) { l.fatal.Store(new(fmt.Sprintf(format, v...))) }
func (l *serverLog) Warnf(format string, v ...any)  { l.log.Debug().Msgf("broker: "+format, v...) }
func (*serverLog) Noticef(string, ...any)           {}
func (*serverLog) Debugf(string, ...any)            {}
func (*serverLog) Tracef(string, ...any)            {}

func (l *serverLog) Errorf(format string, v ...any) {
	// After a failed write, a stream ignores every later one without a word.
	if l.log.Warn().Msgf("broker: "+format, v...); strings.Contains(strings.ToLower(format), "critical write error") {
		l.Fatalf(format, v...)
	}
}
