package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/bus"
)

func TestAPrintedCommandReachesTheSameStoreOrServer(t *testing.T) {
	for want, flags := range map[string]globals{
		"status 3":                            {Store: defaultStore},
		"status 3 --store 'my runs.db'":       {Store: "my runs.db"},
		"status 3 --server http://host:8080/": {Store: "unused.db", Server: "http://ann:secret@host:8080/?token=secret"},
	} {
		in := invocation{globals: &flags}
		if got := in.command("status", "3"); got != programName(os.Args[0])+" "+want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestProgramName(t *testing.T) {
	for path, want := range map[string]string{
		"./coordinator":                  "./coordinator",
		"my tools/coordinator":           "'my tools/coordinator'",
		"/tmp/go-build1/exe/coordinator": "go run ./cmd/coordinator",
	} {
		if got := programName(path); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestRepeatedFleetFlagsHoldNoSecrets(t *testing.T) {
	flags := fleetFlags{
		Workers:     new(0),
		NATS:        "nats://secret@host:4222",
		Credentials: bus.Credentials{Token: "secret", User: "ann", Password: "secret", TLSCA: "ca.pem"},
	}
	const want = "--workers 0 --nats nats://host:4222 --user ann --tls-ca ca.pem"
	if got := strings.Join(flags.words(), " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAJoinCommandShowsOnlyAGeneratedToken(t *testing.T) {
	for _, c := range []struct {
		credentials     bus.Credentials
		generated, want string
	}{
		{
			credentials: bus.Credentials{Token: "ABC"},
			generated:   "ABC",
			want:        "worker --nats nats://host:4222 --token ABC",
		},
		{
			credentials: bus.Credentials{Token: "secret", TLSCert: "cert.pem"},
			want:        `worker --nats tls://host:4222 --tls-ca CA.pem --token "$MALTGRID_TOKEN"`,
		},
		{
			credentials: bus.Credentials{User: "ann lee", Password: "secret"},
			want:        `worker --nats nats://host:4222 --user 'ann lee' --password "$MALTGRID_PASSWORD"`,
		},
	} {
		if got := joinCommand("host:4222", c.credentials, c.generated); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
