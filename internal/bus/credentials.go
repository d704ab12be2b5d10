package bus

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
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
		if err != nil {
			return c, fmt.Errorf("%w: --token-file: %w", ErrSettings, err)
		}
		c.Token = strings.TrimSpace(string(content))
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
	var redacted []string
	for url := range strings.SplitSeq(urls, ",") {
		redacted = append(redacted, redactOne(url))
	}
	return strings.Join(redacted, ",")
}

// redactOne does not parse the URL, as one that is malformed may still hold a password.
func redactOne(url string) string {
	at := strings.LastIndex(url, "@")
	if at < 0 {
		return url
	}
	host := url[at+1:]
	if scheme, _, found := strings.Cut(url[:at], "://"); found {
		return scheme + "://" + host
	}
	return host
}
