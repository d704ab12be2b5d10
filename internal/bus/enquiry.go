package bus

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// The answers to an enquiry.
const wanted, unwanted = "wanted", "unwanted"

// ErrNoCoordinator reports that nobody on the broker answers for a lease.
var ErrNoCoordinator = errors.New("the coordinator is gone")

// Enquire asks a lease's coordinator whether the work on it is still of use.
func (c *Conn) Enquire(ctx context.Context, e wire.Enquiry) (isWanted bool, err error) {
	message, err := e.Encode()
	if err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	answer, err := c.nc.RequestWithContext(ctx, enquirySubject(e.Lease.Coordinator), message)
	if errors.Is(err, nats.ErrNoResponders) {
		return false, ErrNoCoordinator
	}
	if err != nil {
		return false, err
	}
	return string(answer.Data) != unwanted, nil
}

// OnEnquiry answers workers' enquiries with isWanted, one at a time, until ctx is done.
func (c *CoordinatorConn) OnEnquiry(ctx context.Context, isWanted func(wire.Enquiry) bool) error {
	return c.subscribe(ctx, enquirySubject(c.id), func(m *nats.Msg) {
		e, err := wire.DecodeEnquiry(m.Data)
		if err != nil {
			c.dropped("enquiry", len(m.Data), err)
			return
		}
		answer := unwanted
		if isWanted(e) {
			answer = wanted
		}
		_ = m.Respond([]byte(answer)) // the worker asks again
	})
}
