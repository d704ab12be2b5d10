//go:build unix

package test

import (
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// account returns the settings of a broker whose one user has an account with limits on JetStream.
func account(limits string) string {
	return `accounts { A { users: [{user: ann, password: secret}], jetstream { ` + limits + ` } } }`
}

func (b *broker) accountFlags() string { return " --nats " + b.url() + " --user ann --password secret" }

func TestRunsFitWithinABrokersLimits(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ jetStream, settings string }{
		"100 MB of storage":      {jetStream: "max_file_store: 100MB"},
		"1 GB of storage":        {jetStream: "max_file_store: 1GB"},
		"max_request_batch":      {jetStream: "limits { max_request_batch: 256 }"},
		"max_payload":            {settings: "max_payload: 1024"},
		"max_bytes_required":     {settings: account("max_bytes_required: true")},
		"required within 100 MB": {settings: account("max_bytes_required: true, max_file: 100MB, disk_max_stream_bytes: 40MB")},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			connect, settings := (*broker).accountFlags, c.settings
			if !strings.Contains(settings, "accounts") {
				connect = (*broker).flags
				settings += "\n" + tokenAuth
			}
			fit := l.heavyFit(MB)
			l.run("PACE=0s " + fit + connect(l.newLimitedBroker("broker", c.jetStream, settings)))
			l.sameAsUndisturbed(fit)
		})
	}
}

func TestALimitThatCannotBeMetIsNamedAtTheStart(t *testing.T) {
	l := newLab(t)
	tiny := l.newBroker("tiny", tokenAuth+"\nmax_payload: 512")
	Says(t, l.refuses(2, "coordinator fit --target gaussian"+tiny.flags()), "max_payload is 512 bytes, and must be at least 1024")

	small := l.newLimitedBroker("small", "max_file_store: 2MB", tokenAuth)
	fit := l.heavyFit(3 * MB)
	coordinator := l.start("PACE=0s " + fit + small.flags())
	coordinator.says("the broker's storage is too small.*raise max_file_store")
	l.write("small.conf", strings.Replace(l.read("small.conf"), "2MB", "100MB", 1))
	small.restart(false)
	coordinator.exits(0)
	l.sameAsUndisturbed(fit)
}
