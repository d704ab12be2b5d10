//go:build unix

package test

import (
	"fmt"
	"os"

	"github.com/nats-io/nats.go"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A broker is a NATS server in a process of its own.
type broker struct {
	*process
	name, address, config string
}

const token = "test-token-3f9a"

const tokenAuth = `authorization { token: "` + token + `" }`

// newBroker starts a broker, with settings added to its configuration file, and waits until it is ready.
func (l *lab) newBroker(name, settings string) *broker {
	return l.newLimitedBroker(name, "", settings)
}

// newLimitedBroker also takes settings for the file's section on JetStream.
func (l *lab) newLimitedBroker(name, jetStream, settings string) *broker {
	b := &broker{name: name, address: address()}
	config := fmt.Sprintf("server_name: %s\nlisten: %q\njetstream { store_dir: %q\n%s }\n%s\n", name, b.address, l.path(name), jetStream, settings)
	b.config = l.write(name+".conf", config)
	b.process = l.start("broker", b.config)
	b.says("Server is ready")
	return b
}

func (b *broker) url() string { return "nats://" + b.address }

// flags are how the coordinator and workers reach a broker that has tokenAuth.
func (b *broker) flags() string { return " --nats " + b.url() + " --token " + token }

// restart kills the broker and starts it again, without its streams if wipe is set.
func (b *broker) restart(wipe bool) {
	b.kill()
	if wipe {
		Check(b.lab, os.RemoveAll(b.lab.path(b.name)))
	}
	b.process = b.lab.start("broker", b.config)
	b.says("Server is ready")
}

// streamInfo describes a stream of a broker that has tokenAuth.
func streamInfo(l *lab, b *broker, name string) *nats.StreamInfo { return Must(b.askAbout(name))(l) }

// askAbout is streamInfo for a cluster, which may give no answer while it elects a leader.
func (b *broker) askAbout(stream string) (*nats.StreamInfo, error) {
	conn := Must(nats.Connect(b.url(), nats.Token(token)))(b.lab)
	defer conn.Close()
	return Must(conn.JetStream())(b.lab).StreamInfo(stream, &nats.StreamInfoRequest{SubjectsFilter: ">"})
}
