package loop

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// These tests run a worker and its broker on a fake clock, on which only waiting takes time.

// hangTime is how long a hangingTarget hangs: far longer than any of the worker's limits.
const hangTime = time.Minute

// A hangingTarget hangs in its first potential.
type hangingTarget struct {
	sampler.Target
	hasHung bool
}

func (h *hangingTarget) Potential(x []float64) (float64, error) {
	if !h.hasHung {
		h.hasHung = true
		time.Sleep(hangTime)
	}
	return h.Target.Potential(x)
}

// offerHang offers a task that hangs, and keeps the test from ending before the model has returned.
func (r *rig) offerHang() {
	task := r.moodyTask("hang")
	task.Answers = true
	r.offer(task)
	r.CallRoll(wire.RollCall{}) // as a coordinator does once it has made a queue
	r.t.Cleanup(func() { time.Sleep(hangTime) })
}

// returnsAfter requires the next lease to end as returned, so long after now. It returns the lease's last report.
func (r *rig) returnsAfter(want time.Duration) wire.Report {
	r.t.Helper()
	const brokerDelays = 0.1 // seconds; the broker gathers some of its writes for a few milliseconds
	began := time.Now()
	report := r.lastReport()
	Near(r.t, "the seconds until the lease ended", time.Since(began).Seconds(), want.Seconds(), brokerDelays)
	if report.Ending != wire.Returned {
		r.t.Errorf("the lease ended as %s: %s", report.Ending, report.Error)
	}
	return report
}

func TestAHungTaskThatIsUnwantedFreesItsSlot(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		r := newRig(t)
		Check(t, r.OnEnquiry(t.Context(), func(wire.Enquiry) bool { return false }))
		r.offerHang()
		r.returnsAfter(overrun + unwindTime)

		r.offer(gaussianTask())
		r.CallRoll(wire.RollCall{})
		if report := r.returnsAfter(0); report.Block == nil || report.Block.To.Draws != gaussianTask().Draws {
			t.Errorf("the next task ended with %+v", report)
		}
	})
}

func TestAHungTaskIsKeptWhileItIsWanted(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		r := newRig(t)
		var enquiries atomic.Int32
		Check(t, r.OnEnquiry(t.Context(), func(wire.Enquiry) bool {
			enquiries.Add(1)
			return true
		}))
		r.offerHang()
		if report := r.returnsAfter(hangTime); report.Block == nil {
			t.Errorf("the work was lost: %+v", report)
		}
		Near(t, "the number of enquiries", float64(enquiries.Load()), float64((hangTime-overrun)/enquireEvery), 1)
	})
}

func TestAHungTaskIsDroppedOnceItsCoordinatorIsGone(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		r := newRig(t)
		r.offerHang()
		r.returnsAfter(overrun + goneAfter*enquireEvery + unwindTime)
	})
}

// Each queue has its own intake, so a worker with one slot can come to hold two tasks.
func TestATaskThatGetsNoSlotIsGivenBack(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		r := newRig(t)
		Check(t, r.OnEnquiry(t.Context(), func(wire.Enquiry) bool { return true }))
		second := gaussianTask()
		second.Lease.ID++
		Must(r.OpenQueue(t.Context(), second.Queue().Name()))(t)
		r.CallRoll(wire.RollCall{})
		time.Sleep(time.Second) // the intake now waits in the second task's queue
		r.offerHang()
		time.Sleep(time.Second)
		r.offer(second)
		if report := r.returnsAfter(slotPatience); report.Lease != second.Lease || report.Block != nil {
			t.Errorf("the report is %+v", report)
		}
	})
}

func TestHeartbeatsListALeaseEverySecond(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		r := newRig(t)
		Check(t, r.OnEnquiry(t.Context(), func(wire.Enquiry) bool { return true }))
		r.offerHang()
		time.Sleep(heartbeatEvery / 2)
		var listed atomic.Int32
		Check(t, r.OnHeartbeat(t.Context(), func(h wire.Heartbeat) { listed.Add(int32(len(h.Leases))) }))
		const seconds = 20
		time.Sleep(seconds * time.Second)
		Near(t, "the heartbeats that list the lease", float64(listed.Load()), seconds, 0)
	})
}

func TestOnlyAReportThatIsSlowerToSendThanToMakeCastsDoubtOnTheLink(t *testing.T) {
	for _, c := range []struct {
		sending, making time.Duration
		doubts          int
	}{
		{sending: slowReport / 2, making: time.Millisecond, doubts: 0},
		{sending: 2 * slowReport, making: 3 * slowReport, doubts: 0},
		{sending: 2 * slowReport, making: slowReport, doubts: 1},
	} {
		w := &worker{doubtLink: make(chan struct{}, 1)}
		w.noteReport(c.sending, c.making)
		w.noteReport(c.sending, c.making) // a doubt that is pending must not block the next
		if len(w.doubtLink) != c.doubts {
			t.Errorf("%+v raised %d doubts", c, len(w.doubtLink))
		}
	}
}
