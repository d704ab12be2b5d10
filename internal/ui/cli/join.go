package cli

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

// ownerOnly is the mode of a file that holds a secret.
const ownerOnly = 0o600

// keptToken returns the token in a file, and makes one if there is none. It
// outlives the process so that workers and links survive a restart, and is kept
// out of the store so that a store can be passed around.
func keptToken(path string) (string, error) {
	content, _ := os.ReadFile(path)
	if token := strings.TrimSpace(string(content)); token != "" {
		return token, nil
	}
	token := rand.Text()
	if err := os.WriteFile(path, []byte(token+"\n"), ownerOnly); err != nil {
		return "", fmt.Errorf("saving a new token: %w", err)
	}
	return token, nil
}

// reachable returns the address by which others reach a listener.
func reachable(asked string, bound net.Addr) string {
	host, _, _ := net.SplitHostPort(asked)
	_, port, _ := net.SplitHostPort(bound.String())
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = loop.HostName()
	}
	return net.JoinHostPort(host, port)
}

// joinCommand shows a token only if it was generated. The user knows the others, and a log should not.
func joinCommand(address string, c bus.Credentials, generated string) string {
	command := "worker --nats nats://" + address
	if c.TLSCert != "" {
		command = "worker --nats tls://" + address + " --tls-ca CA.pem"
	}
	switch {
	case generated != "":
		return command + " --token " + generated
	case c.User != "":
		return command + " --user " + shown.Quote(c.User) + ` --password "$MALTGRID_PASSWORD"`
	}
	return command + ` --token "$MALTGRID_TOKEN"`
}
