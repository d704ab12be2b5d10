package bus

import (
	"context"
	"time"
)

const (
	// gaugeSubject has no subscriber.
	gaugeSubject = "maltgrid.v1.gauge"
	// slowChunk is what a chunk takes at about 200 kB/s, where a block takes longer to send than to make.
	slowChunk = 300 * time.Millisecond
	// slowStartTrips are the round trips that TCP spends on a chunk before it finds a fast link's speed, and the ping's own.
	slowStartTrips = 4
)

// UplinkIsSlow times one chunk on its way to the broker.
func (c *Conn) UplinkIsSlow(ctx context.Context) (bool, error) {
	if c.embedded != nil {
		return false, nil
	}
	roundTrip, err := c.timeToSend(ctx, 0)
	if err != nil {
		return false, err
	}
	// On a link that is in use, a ping's own time includes its wait behind other bytes.
	if least := time.Duration(c.leastRoundTrip.Load()); least > 0 {
		roundTrip = min(roundTrip, least)
	}
	c.leastRoundTrip.Store(int64(roundTrip))
	withChunk, err := c.timeToSend(ctx, chunkBytes)
	return withChunk > slowChunk+slowStartTrips*roundTrip, err
}

// timeToSend returns how long it takes until the broker has answered a ping that follows so many bytes.
func (c *Conn) timeToSend(ctx context.Context, bytes int) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime(bytes))
	defer cancel()
	began := time.Now()
	filler := make([]byte, max(1, min(bytes, int(c.nc.MaxPayload()))))
	for sent := 0; sent < bytes; sent += len(filler) {
		if err := c.nc.Publish(gaugeSubject, filler); err != nil {
			return 0, err
		}
	}
	err := c.nc.FlushWithContext(ctx)
	return time.Since(began), err
}
