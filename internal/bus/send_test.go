package bus

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAReportWaitsForItsQueueAndIsThenGivenUp(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		server := Must(StartServer(filepath.Join(t.TempDir(), "broker"), "", Credentials{}, zerolog.Nop()))(t)
		defer server.Close()
		coordinator := Must(server.Connect())(t).AsCoordinator("test")
		defer coordinator.Close()
		report := wire.Report{Lease: wire.Lease{Coordinator: "test"}, Ending: wire.Returned}
		// The last try may follow the longest wait with its jitter, and the client itself tries for half a second.
		const slack = 2.0 // seconds

		began := time.Now()
		Fails(t, coordinator.Send(t.Context(), report), "no response from stream")
		Near(t, "the seconds until it was given up", time.Since(began).Seconds(), sendPatience.Seconds()+slack/2, slack/2)

		const outage = sendPatience / 2
		began = time.Now()
		sent := make(chan error)
		go func() { sent <- coordinator.Send(t.Context(), report) }()
		time.Sleep(outage)
		Check(t, coordinator.SetUp(t.Context()))
		Check(t, <-sent)
		Near(t, "the seconds until it was sent", time.Since(began).Seconds(), outage.Seconds()+slack/2, slack/2)
	})
}

func TestReportsGoInChunksForAMinuteAfterALongPublish(t *testing.T) {
	OnFakeClock(t, func(t *testing.T) {
		var c Conn
		before := c.reportLimit()
		c.lastLongPublish.Store(new(time.Now()))
		time.Sleep(59 * time.Second)
		during := c.reportLimit()
		time.Sleep(2 * time.Second)
		if after := c.reportLimit(); before != maxInline || during >= maxInline || after != maxInline {
			t.Errorf("the limits are %d, %d and %d bytes", before, during, after)
		}
	})
}
