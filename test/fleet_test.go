//go:build unix

package test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const quick = "coordinator fit --target gaussian --dim 4 --draws 300 --workers 0 "

func TestAWorkerJoinsByThePrintedCommand(t *testing.T) {
	l, at := newLab(t), address()
	coordinator := l.start(quick + "--listen " + at)
	join := coordinator.says("Workers join with: (worker .*)")
	coordinator.says("waiting for a worker")
	Says(t, l.refuses(1, "worker --token wrong --nats "+at), "refused the credentials")
	Says(t, l.refuses(1, "worker --nats "+at), "refused the credentials")
	worker := l.start(join)
	Says(t, coordinator.exits(0), "(done)")

	// The token is kept beside the store, so the same worker serves the next run.
	l.run(quick + "--listen " + at)
	if secret := join[strings.LastIndex(join, " ")+1:]; len(secret) < 20 || strings.Contains(l.read("maltgrid.db")+worker.stderr.String(), secret) {
		t.Errorf("the token %q is weak or has leaked", secret)
	}
}

func TestAWorkerHandsInItsWorkOnSIGTERM(t *testing.T) {
	l, at := newLab(t), address()
	worker := l.start("PACE=20ms worker --slots 1 --log-level debug --token " + token + " --nats " + at)
	worker.says("waiting for the broker")
	l.start("coordinator fit --target paced --chains 1 --workers 0 --token " + token + " --listen " + at)
	l.advances()
	l.run("worker --health --token " + token + " --nats " + at)
	signalled := time.Now()
	worker.signal(syscall.SIGTERM)
	worker.exits(0)
	t.Logf("it left in %v", time.Since(signalled))
	// No lease has to run out for the coordinator to know.
	l.awaitStatus("no worker", "", func(r *shown.Run) bool {
		return len(r.Workers) == 0 && strings.Contains(r.Waiting, `has the target "paced"`)
	})
	Says(t, l.refuses(1, "worker --health --token "+token+" --nats "+at), "no heartbeat")
}

func TestRubbishAndOtherVersionsAreDroppedByName(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	l.start("coordinator fit --target paced --workers 0" + b.flags()).says("waiting for a worker")
	conn := Must(nats.Connect(b.url(), nats.Token(token)))(t)
	defer conn.Close()
	newer := []byte("MALT\x02\x00\x00\x00 whatever comes next")
	for _, m := range []*nats.Msg{{Data: newer}, {Data: make([]byte, 1_000_000)}, {Header: nats.Header{"Maltgrid-Object": {"absent"}}}} {
		m.Subject = "maltgrid.v1.task.go-paced.other.1"
		Must(conn.RequestMsg(m, time.Minute))(t)
	}
	worker := l.start("worker" + b.flags())
	worker.says("unreadable task.*wire version 2 is unknown to this program, which speaks wire version 1")
	worker.says("unreadable task.*not a maltgrid message")
	l.awaitStatus("the end", "", func(r *shown.Run) bool { return r.State == shown.Done })
	Check(t, conn.Publish("maltgrid.rollcall", newer))
	worker.says("roll call.*wire version 2")
}

func TestTwoCoordinatorsShareABroker(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	// Even a copy of a store, whose runs have the same IDs, is another coordinator.
	l.run("coordinator fit --target gaussian --draws 5 --store a.db")
	l.write("b.db", l.read("a.db"))
	a, other := l.start(quick+"--store a.db --seed 1"+b.flags()), l.start(quick+"--store b.db --seed 2"+b.flags())
	a.says("waiting for a worker")
	other.says("waiting for a worker")
	l.start("worker" + b.flags())
	a.exits(0)
	other.exits(0)
	for store, seed := range map[string]string{"a.db": "1", "b.db": "2"} {
		l.run(quick + "--workers 1 --seed " + seed)
		l.same(l.draws("--store "+store), l.draws(""))
	}
}

// certificates writes a private CA, and a certificate that it has signed for 127.0.0.1.
func certificates(l *lab) {
	caKey, key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(l), Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(l)
	ca := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	ca.Subject.CommonName = "test CA"
	leaf := &x509.Certificate{SerialNumber: big.NewInt(2), NotAfter: ca.NotAfter, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	for name, block := range map[string]*pem.Block{
		"ca.pem":   {Type: "CERTIFICATE", Bytes: Must(x509.CreateCertificate(rand.Reader, ca, ca, &caKey.PublicKey, caKey))(l)},
		"cert.pem": {Type: "CERTIFICATE", Bytes: Must(x509.CreateCertificate(rand.Reader, leaf, ca, &key.PublicKey, caKey))(l)},
		"key.pem":  {Type: "EC PRIVATE KEY", Bytes: Must(x509.MarshalECPrivateKey(key))(l)},
	} {
		l.write(name, string(pem.EncodeToMemory(block)))
	}
}

// operatorMode writes user.creds, and returns the settings of a broker that accepts it.
func operatorMode(l *lab) string {
	operator, system, account, user := Must(nkeys.CreateOperator())(l), Must(nkeys.CreateAccount())(l), Must(nkeys.CreateAccount())(l), Must(nkeys.CreateUser())(l)
	public := func(pair nkeys.KeyPair) string { return Must(pair.PublicKey())(l) }
	claims := jwt.NewAccountClaims(public(account))
	claims.Limits.DiskStorage, claims.Limits.MemoryStorage = jwt.NoLimit, jwt.NoLimit
	l.write("user.creds", string(Must(jwt.FormatUserConfig(Must(jwt.NewUserClaims(public(user)).Encode(account))(l), Must(user.Seed())(l)))(l)))
	return fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %[2]s: %s, %s: %s }",
		Must(jwt.NewOperatorClaims(public(operator)).Encode(operator))(l), public(system), Must(jwt.NewAccountClaims(public(system)).Encode(operator))(l),
		public(account), Must(claims.Encode(operator))(l))
}

func TestEveryKindOfCredential(t *testing.T) {
	l := newLab(t)
	certificates(l)
	l.write("token", token+"\n")
	for name, c := range map[string]struct{ settings, flags, wrong, says string }{
		"user":  {`authorization { user: ann, password: "` + token + `" }`, "--user ann --password " + token, "--user ann --password x", "refused the credentials"},
		"creds": {operatorMode(l), "--creds user.creds", "", "refused the credentials"},
		"tls":   {tokenAuth + "\ntls { cert_file: cert.pem, key_file: key.pem }", "--token-file token --tls-ca ca.pem", "--token-file token", "give its CA with --tls-ca"},
	} {
		at := " --nats " + l.newBroker(name, c.settings).url() + " "
		Says(t, l.refuses(1, quick+at+c.wrong), c.says)
		worker, coordinator := l.start("worker --log-level debug"+at+c.flags), l.start(quick+"--log-level debug"+at+c.flags)
		if coordinator.exits(0); strings.Contains(worker.stderr.String()+coordinator.stderr.String()+l.read("maltgrid.db"), token) {
			t.Errorf("%s: the secret has leaked", name)
		}
	}

	at := address()
	coordinator := l.start("MALTGRID_TOKEN=" + token + " " + quick + "--tls-cert cert.pem --tls-key key.pem --listen " + at)
	worker := l.start("worker --tls-ca ca.pem --nats tls://" + token + "@" + at)
	if coordinator.exits(0); strings.Contains(worker.stderr.String()+coordinator.stderr.String(), token) {
		t.Error("the embedded broker's token has leaked")
	}
}

func TestABrokenModelFailsOnlyItsOwnChains(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	// The stock worker must be passed over, and the other must outlive every panic.
	stock, worker := l.start("STOCK=1 worker --log-level debug"+b.flags()), l.start("worker"+b.flags())
	sweep := "coordinator sweep --json --target paced --gamma 1 --steps 3 --step-size 0.4,100 --workers 0" + b.flags() + " --data "
	run := parse[*shown.Run](t, l.start(sweep, l.write("a.json", `{"Fault": "panic"}`)).exits(1))
	Says(t, strings.Join(run.Warnings, "\n"), "cell 1: each of chains 1, 2, 3, 4 failed", "panic: out in the tail", "main_test.go", "tried 3 times")
	if run.State != shown.Failed || !run.Cells[0].Trusted || run.Cells[1].FailedChains != 4 || run.Cells[1].Converged {
		t.Errorf("the run is %s: %s, %s", run.State, run.Cells[0].Verdict, run.Cells[1].Verdict)
	}
	Says(t, l.refuses(1, sweep, l.write("b.json", `{"Fault": "gradient"}`)), "the gradient does not match the potential: at x[1]")
	Says(t, l.refuses(1, sweep, l.write("c.json", `{`)), "unexpected end of JSON")
	if !worker.alive() || strings.Contains(stock.stderr.String(), "took a task") {
		t.Error("the worker died, or one without the model was given it")
	}
}

func TestDataReachesAWorkerOnce(t *testing.T) {
	l, at := newLab(t), address()
	var rows strings.Builder
	for i := range 80_000 {
		fmt.Fprintf(&rows, "%d,%d.5\n", i*i%7%2, i%1500)
	}
	worker := l.start("worker --slots 3 --token " + token + " --nats " + at)
	l.run("coordinator sweep --family poisson --formula y~x --gamma 1 --steps 1:6 --step-size 1e-6 --warmup 5 --draws 5 --workers 0 --token "+token+" --listen "+at,
		"--data", l.write("d.csv", "y,x\n"+rows.String()))
	if n := strings.Count(worker.stderr.String(), "fetched model data"); n != 1 {
		t.Errorf("24 tasks fetched the data %d times", n)
	}
}

func TestABrokerWithASmallPayloadLimit(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit --family poisson --formula y~x --warmup 30 --draws 1500 --chains 2 --data d.csv"
	l.write("d.csv", "y,x\n"+strings.Repeat("1,2\n0,3\n4,5\n", 3000))
	l.run(fit + l.newBroker("broker", tokenAuth+"\nmax_payload: 16384").flags())
	l.run(fit)
	l.same(l.draws("1"), l.draws("2"))
}
