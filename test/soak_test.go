//go:build unix && (integration || race)

package test

import (
	"flag"
	"math/rand/v2"
	"os"
	"syscall"
	"testing"
	"time"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

var soakFaults = flag.Int("soak.faults", 11, "number of faults in the soak test")

func TestSoak(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", detour)
	setActive := meddle(l, b)
	const drawsPerFault = 300 // so that the run outlasts a longer soak too
	o := newOrdeal(l, b.flags(), ordealDraws+drawsPerFault*(*soakFaults))
	r := rand.New(rand.NewPCG(*soakSeed, 2))
	someSeconds := func() time.Duration { return time.Duration(1+r.IntN(8)) * time.Second }
	// The first worker is behind a link, and the second has a model that hangs while a file exists.
	link, hang := NewLink(t, b.address), l.path("hang")
	restart := func(i int, s syscall.Signal) {
		o.workers[i].signal(s)
		o.workers[i].signal(syscall.SIGCONT) // it may be frozen
		if i == 0 {
			o.workers[i] = o.newWorkerWith("", through(link))
		} else {
			o.workers[i] = o.newWorkerWith("HANG="+hang, o.connect)
		}
	}
	restart(0, syscall.SIGTERM)
	restart(1, syscall.SIGTERM)
	replace := func(s syscall.Signal) { restart(r.IntN(len(o.workers)), s) }
	shape := func(bytesPerSecond int, delay time.Duration) {
		link.Shape(bytesPerSecond, delay)
		time.AfterFunc(someSeconds(), func() { link.Shape(0, 0) })
	}
	faults := []func(){
		func() { replace(syscall.SIGKILL) },
		func() { replace(syscall.SIGTERM) },
		func() {
			frozen := o.workers[r.IntN(len(o.workers))]
			frozen.signal(syscall.SIGSTOP)
			time.AfterFunc(someSeconds(), func() { frozen.signal(syscall.SIGCONT) })
		},
		func() { shape(5*kB, 0) },
		func() { shape(0, 700*time.Millisecond) },
		link.Cut,
		func() {
			l.write("hang", "")
			time.AfterFunc(someSeconds(), func() { _ = os.Remove(hang) })
		},
		o.killCoordinator,
		func() { b.restart(false) },
		func() { b.restart(true) },
		func() {
			setActive(true)
			time.AfterFunc(3*time.Second, func() { setActive(false) })
		},
	}
	for done := 0; done < *soakFaults; {
		for _, i := range r.Perm(len(faults)) {
			faults[i]()
			time.Sleep(time.Duration(r.IntN(900)) * time.Millisecond)
			done++
		}
		o.advances()
		t.Logf("after %d faults: %.1f%% stored", done, 100*o.status("").Progress)
	}
	o.finish()
}
