package bus

import (
	"context"
	"time"
)

const (
	// gaugeSubject has no subscriber.
	gaugeSubject = "maltgrid.v1.gauge"
	// slowChunk is the time that a chunk takes at about 200 kB/s, a speed at which a block takes longer to send than to make.
	slowChunk = 300 * time.Millisecond
	// slowStartTrips counts the round trips that TCP's slow start spends on a chunk over a fast link, and the ping's own round trip.
	slowStartTrips = 4
)

// UplinkIsSlow reports whether the link to the broker is too slow to keep up with sampling. It times one chunk of filler.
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

// timeToSend sends the given number of bytes and then a ping, and returns the time until the broker has answered the ping.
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
