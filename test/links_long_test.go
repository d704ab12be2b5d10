//go:build unix && long

package test

import (
	"fmt"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// These take minutes. They check draws and bytes, and log the times that the manual gives.

func TestLongDownloads(t *testing.T) {
	for _, c := range []struct {
		size, speed int
		delay       time.Duration
		cuts        []int64
	}{
		{size: 6 * MB, speed: 250 * kB},
		{size: 38 * MB, speed: MB},
		{size: 50 * MB, speed: MB, delay: 200 * time.Millisecond},
		{size: 50 * MB, speed: MB, delay: 200 * time.Millisecond, cuts: []int64{15 * MB, 35 * MB}},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			l, at := newLab(t), address()
			link := NewLink(t, at)
			link.Shape(c.speed, c.delay)
			fit := l.heavyFit(c.size)
			coordinator := l.start(fit + listening(at))
			coordinator.says("waiting for a worker")
			began := time.Now()
			worker := l.start("worker" + through(link))
			l.cutAt(link, &link.Down, c.cuts...)
			worker.says("fetched model data")
			took := time.Since(began).Seconds() / (float64(c.size) / float64(c.speed))
			again := float64(link.Down.Load())/float64(c.size) - 1
			t.Logf("it took %.2f times the link's own time, and %.1f%% more bytes were sent", took, 100*again)
			if again > 0.1 {
				t.Error("too much was sent again")
			}
			coordinator.exits(0)
			l.sameAsUndisturbed(fit)
		})
	}
}

// The model sleeps rather than computes, so that the workers do not compete for processors.
func TestLongRunsBesideASlowWorker(t *testing.T) {
	for name, c := range map[string]struct {
		data  int
		flags string
	}{
		"large data":  {data: 30 * MB, flags: "--draws 3000"},
		"large draws": {data: kB, flags: "--draws 3000 --dim 500 --metric diag"},
		"small":       {data: kB, flags: "--draws 3000"},
	} {
		for _, slots := range []int{2, 4} {
			t.Run(fmt.Sprint(name, " on ", slots, " slots"), func(t *testing.T) {
				l, at := newLab(t), address()
				link := NewLink(t, at)
				link.Shape(100*kB, 0)
				l.start("coordinator serve --http 127.0.0.1:0" + listening(at)).says("Dashboard")
				l.start(fmt.Sprint("PACE=3ms worker --slots ", slots, " --token ", token, " --nats ", at))
				fit := l.heavyFit(c.data) + c.flags
				timed := func() float64 {
					began := time.Now()
					l.run(fit)
					return time.Since(began).Seconds()
				}
				l.run(fit + " --draws 500") // so that the worker has the data, and the other tests have started
				alone := timed()
				l.start("PACE=3ms worker --slots 4" + through(link))
				l.awaitStatus("both workers", "", func(r *shown.Run) bool { return len(r.Workers) == 2 })
				t.Logf("%.1f s alone, and %.2f times that beside the slow worker", alone, timed()/alone)
				l.same(l.draws("3"), l.draws("2"))
			})
		}
	}
}
