//go:build unix

package test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// Speeds of a link, in bytes per second, and sizes.
const (
	kB = 1000
	MB = 1000 * kB
)

// heavyFit returns a short fit whose model has so many bytes of data.
func (l *lab) heavyFit(bytes int) string {
	l.write("heavy.json", "{}"+strings.Repeat(" ", bytes-len("{}")))
	return "coordinator fit --target paced --data heavy.json --draws 300" + untuned
}

// through returns the flags by which a program reaches a broker over a link.
func through(link *Link) string { return " --token " + token + " --nats " + link.Address }

// listening returns the flags of a coordinator whose chains all run on workers that come to an address.
func listening(at string) string { return " --workers 0 --token " + token + " --listen " + at }

// cutAt cuts a link each time that one of its counts has passed a mark.
func (l *lab) cutAt(link *Link, count interface{ Load() int64 }, marks ...int64) {
	for _, mark := range marks {
		l.await("bytes on the link", func() bool { return count.Load() > mark })
		link.Cut()
	}
}

// The data take longer than a ping may go unanswered.
func TestDataReachAWorkerOverASlowLinkThatIsCut(t *testing.T) {
	l, at := newEarlyLab(t), address()
	const size = 4 * MB
	link := NewLink(t, at)
	link.Shape(250*kB, 20*time.Millisecond)
	fit := l.heavyFit(size)
	coordinator := l.start(fit + listening(at))
	worker := l.start("worker --name far" + through(link))
	coordinator.says(`waiting for far-\w+ to fetch the model`)
	l.awaitStatus("the download's progress", "", func(r *shown.Run) bool {
		return len(r.Workers) == 1 && strings.Contains(r.Workers[0].Fetching, " of 4.0 MB") && strings.Contains(r.Waiting, " of 4.0 MB")
	})
	l.cutAt(link, &link.Down, 3*MB)
	coordinator.exits(0)
	if losses := strings.Count(worker.stderr.String(), "lost the broker"); losses > 2 || link.Down.Load() > size*1.2 {
		t.Errorf("%d bytes were sent, and the link was lost %d times, where the cut and the end make 2", link.Down.Load(), losses)
	}
	l.sameAsUndisturbed(fit)
}

func TestAWorkerThatIsStillFetchingHoldsNoChain(t *testing.T) {
	l, at := newEarlyLab(t), address()
	link := NewLink(t, at)
	link.Shape(100*kB, 0)
	const size = 8 * MB // which takes over a minute
	fit := l.heavyFit(size)
	coordinator := l.start(fit + listening(at))
	l.start("worker --name far --slots 4" + through(link))
	l.awaitStatus("a download, and no chain held", "", func(r *shown.Run) bool {
		return len(r.Workers) == 1 && r.Workers[0].Fetching != "" && r.Workers[0].Busy == 0 && link.Down.Load() > 200*kB
	})
	near := l.start("worker --slots 1 --token " + token + " --nats " + at)
	coordinator.exits(0)
	if n := strings.Count(near.stderr.String(), "fetched model data"); n != 1 || link.Down.Load() > size {
		t.Errorf("the near worker fetched the data %d times, and the run waited for %d bytes to the far one", n, link.Down.Load())
	}
	l.sameAsUndisturbed(fit)
}

func TestAHungModelsChainGoesToAnotherWorker(t *testing.T) {
	l, at := newEarlyLab(t), address()
	const fit = "coordinator fit --target paced --chains 2 --draws 500" + untuned
	connect := " --token " + token + " --nats " + at
	coordinator := l.start(fit + listening(at))
	hung := l.start(fmt.Sprint("HANG=", l.write("hang", ""), " worker --name stuck --slots 2", connect))
	coordinator.says(`waiting for chain \d of cell 0, which stuck-\w+ has held for \d+ s with no result`)
	l.start("worker --slots 1" + connect)
	coordinator.exits(0)
	l.sameAsUndisturbed(fit)

	// The next coordinator has no use for those calls either, so the slots are free again.
	l.start("coordinator serve --http 127.0.0.1:0" + listening(at))
	hung.says("does not return; its slot goes on without it")
}

func TestCancelFreesASlotInsideALongTrajectory(t *testing.T) {
	l := newEarlyLab(t)
	serve := l.start("coordinator serve --workers 1 --http 127.0.0.1:0")
	serve.says("Dashboard")
	l.run("coordinator fit --target gaussian --dim 20000 --steps 1000000 --gamma 1 --step-size 1e-4 --chains 1 --detach")
	l.cancelAndUseTheSlot()
	if strings.Contains(serve.stderr.String(), "does not return") {
		t.Error("the trajectory was left running")
	}
}

// cancelAndUseTheSlot cancels the latest run once it has the only slot, and requires another run to get that.
func (l *lab) cancelAndUseTheSlot() {
	l.awaitStatus("a busy slot", "", func(r *shown.Run) bool { return len(r.Workers) == 1 && r.Workers[0].Busy == 1 })
	l.run("coordinator cancel")
	const fit = "coordinator fit --target gaussian --dim 2 --draws 200" + untuned
	l.run(fit)
	l.sameAsUndisturbed(fit)
}
