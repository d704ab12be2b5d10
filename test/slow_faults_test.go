//go:build unix && (integration || race)

// More cases of faults whose kinds the plain tests cover. They are tagged so that go test ./... stays quick.

package test

import (
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestACoordinatorBehindASlowLinkThatIsCut(t *testing.T) {
	l := newEarlyLab(t)
	const size = 3 * MB
	b := l.newBroker("broker", tokenAuth)
	link := NewLink(t, b.address)
	link.Shape(250*kB, 20*time.Millisecond)
	l.start("worker" + b.flags())
	fit := l.heavyFit(size) + "--dim 50 --draws 2000"
	coordinator := l.start(fit + " --workers 0" + through(link))
	coordinator.says("sending the model to the broker")
	l.cutAt(link, &link.Up, 2*MB)
	coordinator.exits(0)
	if link.Up.Load() > size*1.3 {
		t.Errorf("%d bytes were sent", link.Up.Load())
	}
	l.sameAsUndisturbed(fit)
}

func TestAClusterWithLittleStorageKeepsItsReplicas(t *testing.T) {
	l := newLab(t)
	nodes, connect := newTrio(l, "max_file_store: 100MB")
	fit := l.heavyFit(MB)
	l.run("PACE=0s " + fit + connect)
	l.sameAsUndisturbed(fit)
	if replicas := streamInfo(l, awaitLeader(l, nodes), reportStream).Config.Replicas; replicas != 3 {
		t.Errorf("the stream has %d replicas", replicas)
	}
}

func TestAWorkerServesOtherRunsWhileItFetches(t *testing.T) {
	l, at := newEarlyLab(t), address()
	link := NewLink(t, at)
	link.Shape(150*kB, 0)
	l.start("coordinator serve --http 127.0.0.1:0" + listening(at)).says("Dashboard")
	l.run(l.heavyFit(12*MB) + "--chains 8 --detach")
	l.start("worker --slots 4" + through(link))
	l.awaitStatus("the download", "", func(r *shown.Run) bool { return strings.Contains(r.Waiting, "to fetch the model") })
	const fit = "coordinator fit --target gaussian --dim 2 --draws 200" + untuned
	l.run(fit)
	Says(t, l.status("1").Waiting, "to fetch the model")
	l.sameAsUndisturbed(fit)
}
