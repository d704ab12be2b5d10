package bus

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

const (
	// The broker reserves each stream's limit against these. They are ceilings, and allocate nothing.
	serverMemoryBytes = 2 << 30
	serverDiskBytes   = 1 << 40
	// startWait bounds the broker's start, and a connection to it within the process, on a busy machine.
	startWait = 10 * time.Second
	// handshakeSeconds bounds a client's TLS handshake and its log-in. A thousand workers may reconnect at once.
	handshakeSeconds = 10
	// slowClientWait bounds a write to a client. A download may have 32 MiB in flight on a slow link.
	slowClientWait = time.Minute
	// requestsGrace bounds the wait for requests at closing, as a large fleet may never leave the broker without one.
	requestsGrace = time.Second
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
		ServerName:         "maltgrid",
		DontListen:         true,
		NoSigs:             true, // or it would exit the process on SIGINT
		NoSystemAccount:    true,
		JetStream:          true,
		StoreDir:           folder,
		JetStreamMaxMemory: serverMemoryBytes,
		JetStreamMaxStore:  serverDiskBytes,
	}
	s := &Server{folder: folder, log: log}
	if listen != "" {
		if err := setListener(options, listen, credentials); err != nil {
			return nil, fmt.Errorf("%w: --listen %s: %w", ErrSettings, listen, err)
		}
		s.credentials = Credentials{Token: credentials.Token, User: credentials.User, Password: credentials.Password}
	}
	if err := s.start(options); err != nil {
		return nil, fmt.Errorf("starting the embedded broker: %w", err)
	}
	return s, nil
}

func (s *Server) start(options *server.Options) error {
	err := os.RemoveAll(s.folder)
	if err != nil {
		return err
	}
	s.server, err = server.NewServer(options)
	if err != nil {
		return err
	}
	const debug, trace = false, false
	s.logger = &serverLog{log: rateLimited(s.log)}
	s.server.SetLogger(s.logger, debug, trace)
	s.server.Start()
	// Start returns no error: the broker tells only its log of a port that is taken.
	if fatal := s.logger.fatal.Load(); fatal != nil {
		s.Close()
		return errors.New(*fatal)
	}
	if !s.server.ReadyForConnections(startWait) {
		s.Close()
		return errors.New("it did not come up")
	}
	return nil
}

// setListener sets the options of a broker that others reach at the address listen.
func setListener(options *server.Options, listen string, c Credentials) error {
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
	options.DontListen = false
	options.Host = host
	options.Port = cmp.Or(int(number), server.RANDOM_PORT) // the broker would take 0 for its default port
	options.Authorization = c.Token
	options.Username = c.User
	options.Password = c.Password
	options.AuthTimeout = handshakeSeconds
	options.TLSTimeout = handshakeSeconds
	options.WriteDeadline = slowClientWait
	if c.TLSCert != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey})
	}
	return err
}

// Addr returns the address that the broker listens on, or nil.
func (s *Server) Addr() net.Addr { return s.server.Addr() }

// Connect returns a connection that needs no socket.
func (s *Server) Connect() (*Conn, error) {
	options := append(s.credentials.options(), nats.InProcessServer(s.server), nats.Timeout(startWait))
	c, err := connect("", s.log, options)
	if err != nil {
		return nil, fmt.Errorf("connecting to the embedded broker: %w", err)
	}
	c.embedded = s
	return c, nil
}

// awaitRequests waits until the broker has carried out the JetStream requests that it has received, even those whose callers
// have given up. nats-server stops only the streams that exist when its shutdown begins, so one that it was still creating
// would keep its file store open and running.
func (s *Server) awaitRequests() {
	for began := time.Now(); time.Since(began) < requestsGrace; time.Sleep(time.Millisecond) {
		if info, err := s.server.Jsz(nil); err != nil || info.API.Inflight == 0 {
			return
		}
	}
}

// Close stops the broker and removes its files.
func (s *Server) Close() {
	s.awaitRequests()
	// Shutdown would otherwise sleep 50 ms to tell those who wait for messages. An error means that there are no streams.
	_ = s.server.GlobalAccount().DisableJetStream()
	s.server.Shutdown()
	s.server.WaitForShutdown()
	if err := os.RemoveAll(s.folder); err != nil {
		s.log.Warn().Err(err).Msg("could not remove the broker's folder")
	}
}
