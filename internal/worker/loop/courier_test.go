package loop

import (
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

func TestACourierKeepsTheOrderAndStopsAtAFailure(t *testing.T) {
	var sent []uint64
	goAhead := make(chan struct{})
	c := newCourier(func(r wire.Report) bool {
		<-goAhead
		sent = append(sent, r.Tick)
		return r.Tick < 3
	})
	// The first is taken although it cannot go yet.
	taken := []bool{c.start(wire.Report{Tick: 1})}
	close(goAhead)
	for tick := range uint64(3) {
		taken = append(taken, c.start(wire.Report{Tick: 2 + tick}))
	}
	if allSent := c.wait(); allSent || !slices.Equal(sent, []uint64{1, 2, 3}) || !slices.Equal(taken, []bool{true, true, true, false}) {
		t.Errorf("it took %v, sent %v, and says %v", taken, sent, allSent)
	}
}
