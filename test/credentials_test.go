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
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// certificates writes a private CA, and a certificate that it has signed for 127.0.0.1.
func certificates(l *lab) {
	caKey := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(l)
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(l)
	ca := &x509.Certificate{
		SerialNumber:          big.NewInt(1),
		NotAfter:              time.Now().Add(time.Hour),
		IsCA:                  true,
		BasicConstraintsValid: true,
		KeyUsage:              x509.KeyUsageCertSign,
	}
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
	operator := Must(nkeys.CreateOperator())(l)
	system := Must(nkeys.CreateAccount())(l)
	account := Must(nkeys.CreateAccount())(l)
	user := Must(nkeys.CreateUser())(l)
	public := func(pair nkeys.KeyPair) string { return Must(pair.PublicKey())(l) }

	userJWT := Must(jwt.NewUserClaims(public(user)).Encode(account))(l)
	creds := Must(jwt.FormatUserConfig(userJWT, Must(user.Seed())(l)))(l)
	l.write("user.creds", string(creds))

	// An account has JetStream only if it may store something.
	accountClaims := jwt.NewAccountClaims(public(account))
	accountClaims.Limits.DiskStorage = jwt.NoLimit
	accountClaims.Limits.MemoryStorage = jwt.NoLimit
	accountJWT := Must(accountClaims.Encode(operator))(l)
	systemJWT := Must(jwt.NewAccountClaims(public(system)).Encode(operator))(l)
	operatorJWT := Must(jwt.NewOperatorClaims(public(operator)).Encode(operator))(l)
	return fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %s: %s, %s: %s }",
		operatorJWT, public(system), public(system), systemJWT, public(account), accountJWT)
}

func TestEveryKindOfCredential(t *testing.T) {
	l := newLab(t)
	certificates(l)
	l.write("token", token+"\n")
	for name, c := range map[string]struct{ settings, right, wrong, refusal string }{
		"user": {
			settings: `authorization { user: ann, password: "` + token + `" }`,
			right:    "--user ann --password " + token,
			wrong:    "--user ann --password x",
			refusal:  "refused the credentials",
		},
		"creds": {
			settings: operatorMode(l),
			right:    "--creds user.creds",
			wrong:    "",
			refusal:  "refused the credentials",
		},
		"tls": {
			settings: tokenAuth + "\ntls { cert_file: cert.pem, key_file: key.pem }",
			right:    "--token-file token --tls-ca ca.pem",
			wrong:    "--token-file token",
			refusal:  "give its CA with --tls-ca",
		},
	} {
		at := " --nats " + l.newBroker(name, c.settings).url() + " "
		Says(t, l.refuses(1, quick+at+c.wrong), c.refusal)
		worker := l.start("worker --log-level debug" + at + c.right)
		coordinator := l.start(quick + "--log-level debug" + at + c.right)
		coordinator.exits(0)
		if strings.Contains(worker.stderr.String()+coordinator.stderr.String()+l.read("maltgrid.db"), token) {
			t.Errorf("%s: the secret has leaked", name)
		}
	}

	at := address()
	coordinator := l.start("MALTGRID_TOKEN=" + token + " " + quick + "--tls-cert cert.pem --tls-key key.pem --listen " + at)
	worker := l.start("worker --tls-ca ca.pem --nats tls://" + token + "@" + at)
	coordinator.exits(0)
	if strings.Contains(worker.stderr.String()+coordinator.stderr.String(), token) {
		t.Error("the embedded broker's token has leaked")
	}
}
