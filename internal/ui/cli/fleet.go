package cli

import (
	"errors"
	"fmt"
	"net"
	"runtime"
	"strconv"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/support/heap"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

// fleetFlags say where chains run.
type fleetFlags struct {
	Workers      *int          `help:"Chains to run at once in this process; 0 for none (default: one per core)." env:"MALTGRID_WORKERS" placeholder:"N"`
	Listen       string        `help:"Open the embedded broker to workers at this address, such as :4222." env:"MALTGRID_LISTEN" placeholder:"ADDR"`
	NATS         string        `name:"nats" help:"Use this NATS server, or several separated by commas, in place of the embedded one." env:"MALTGRID_NATS" placeholder:"URL"`
	HTTP         string        `name:"http" help:"Show the live dashboard at this address (serve's default: 127.0.0.1:8080)." env:"MALTGRID_HTTP" placeholder:"ADDR"`
	ModelTimeout time.Duration `help:"How long one call into a Stan or Python model may take here." default:"20s" env:"MALTGRID_MODEL_TIMEOUT"`
	LoadTimeout  time.Duration `help:"How long a Python model may take to load and compile." default:"30m" env:"MALTGRID_LOAD_TIMEOUT"`
	bus.Credentials
}

// AfterApply is called by kong for each command that has these flags, and so may host a coordinator. It readies the heap
// before the command reads any data.
func (*fleetFlags) AfterApply() error {
	heap.Prepare()
	return nil
}

// remote reports whether workers in other processes can join.
func (f *fleetFlags) remote() bool { return f.Listen != "" || f.NATS != "" }

// slots returns how many chains this process runs at once.
func (f *fleetFlags) slots() int {
	if f.Workers == nil {
		return runtime.GOMAXPROCS(0)
	}
	return *f.Workers
}

// resolve checks the flags, and reads the token file if they name one.
func (f *fleetFlags) resolve() error {
	switch {
	case f.slots() < 0 || f.slots() > loop.MaxSlots:
		return fmt.Errorf("--workers must be from 0 to %d", loop.MaxSlots)
	case f.Listen != "" && f.NATS != "":
		return errors.New("give --listen to open the embedded broker or --nats to use another, not both")
	case f.ModelTimeout <= 0:
		return errors.New("--model-timeout must be above 0")
	case f.LoadTimeout <= 0:
		return errors.New("--load-timeout must be above 0")
	}
	if err := checkAddress("--listen", f.Listen); err != nil {
		return err
	}
	if err := checkAddress("--http", f.HTTP); err != nil {
		return err
	}
	var err error
	f.Credentials, err = f.Resolve()
	return err
}

func checkAddress(flag, address string) error {
	if address == "" {
		return nil
	}
	if _, _, err := net.SplitHostPort(address); err != nil {
		return fmt.Errorf("%s %s: write an address such as 127.0.0.1:4222, or :4222 for every interface", flag, address)
	}
	return nil
}

// holdSecrets reports whether words leaves out something that the broker asks for.
func (f *fleetFlags) holdSecrets() bool {
	return f.remote() && (f.Token != "" && f.TokenFile == "" || f.Password != "" || bus.Redact(f.NATS) != f.NATS)
}

// words repeats the flags for a printed command, without secrets.
func (f *fleetFlags) words() []string {
	var words []string
	add := func(flag, value string) {
		if value != "" {
			words = append(words, flag, value)
		}
	}
	if f.Workers != nil {
		add("--workers", strconv.Itoa(*f.Workers))
	}
	add("--listen", f.Listen)
	add("--nats", bus.Redact(f.NATS))
	add("--token-file", f.TokenFile)
	add("--user", f.User)
	add("--creds", f.Creds)
	add("--tls-ca", f.TLSCA)
	add("--tls-cert", f.TLSCert)
	add("--tls-key", f.TLSKey)
	return words
}
