//go:build unix

package test

import (
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// detour makes a broker send reports to a meddler, and take them from it.
const detour = tokenAuth + `
mappings { "maltgrid.v1.report.*": "meddler.in.{{wildcard(1)}}", "meddler.out.*": "maltgrid.v1.report.{{wildcard(1)}}" }`

// A meddler stands between workers and the report queue. While active, it holds reports
// back and lets them go shuffled, doubled and mixed with rubbish and old ones.
type meddler struct {
	conn *nats.Conn

	mu     sync.Mutex
	active bool
	random *rand.Rand
	held   []*nats.Msg // not yet passed on
	seen   []*nats.Msg // every report that came while active
}

// meddlerBatch is how many messages an active meddler gathers before it lets them go: four for each of ten reports.
const meddlerBatch = 40

// meddle starts a meddler, not yet active, at a broker that has the detour.
func meddle(l *lab, b *broker) (setActive func(bool)) {
	conn := Must(nats.Connect(b.url(), nats.Token(token), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond)))(l)
	l.Cleanup(conn.Close)
	m := &meddler{conn: conn, random: rand.New(rand.NewPCG(*soakSeed, 1))}
	Must(conn.Subscribe("meddler.in.*", m.receive))(l)
	Check(l, conn.Flush())
	return m.setActive
}

func (m *meddler) setActive(active bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.active = active
}

// receive takes a worker's report. It ignores errors in sending, as the broker may be down and a lost report is one more fault.
func (m *meddler) receive(in *nats.Msg) {
	m.mu.Lock()
	defer m.mu.Unlock()
	const acknowledgement = `{"stream": "meddler", "seq": 1}` // what JetStream answers once it has stored a message
	_ = in.Respond([]byte(acknowledgement))

	report := &nats.Msg{Subject: strings.Replace(in.Subject, ".in.", ".out.", 1), Data: in.Data}
	m.held = append(m.held, report)
	if m.active {
		m.muddle(report)
		if len(m.held) < meddlerBatch {
			return
		}
	}
	for _, out := range m.held {
		_ = m.conn.PublishMsg(out)
	}
	m.held = nil
}

// muddle holds the report a second time, with an old one and a truncated one, and shuffles all that is held.
func (m *meddler) muddle(report *nats.Msg) {
	m.seen = append(m.seen, report)
	old := m.seen[m.random.IntN(len(m.seen))]
	truncated := &nats.Msg{Subject: report.Subject, Data: report.Data[:m.random.IntN(len(report.Data))]}
	m.held = append(m.held, report, old, truncated)
	m.random.Shuffle(len(m.held), func(i, j int) { m.held[i], m.held[j] = m.held[j], m.held[i] })
}
