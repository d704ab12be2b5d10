package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

// Objects are laid out as in NATS's object store.
// But that store's client sends a whole object at once, and starts again after any fault.
// So this package moves the chunks itself, at the link's pace, and resumes from the last chunk that arrived.

const (
	// slowestByte is the time that a byte takes on the slowest link allowed for, which carries 50 kB/s.
	slowestByte = 20 * time.Microsecond
	// mostChunksInFlight stays within the number of requests that a broker lets wait.
	mostChunksInFlight = 256
	// linkCheckEvery is how soon a transfer notices that its link was cut, and resumeWait how soon it tries again.
	linkCheckEvery = 500 * time.Millisecond
	resumeWait     = 250 * time.Millisecond
)

// transferTime is how long an exchange of size bytes may take.
func transferTime(size int) time.Duration { return requestWait + time.Duration(size)*slowestByte }

// Progress is how far a transfer has come.
type Progress struct {
	// Done and Size are in bytes. Size is 0 while it is not known.
	Done, Size int64
	// Problem is the error that last interrupted the transfer, if nothing has arrived since.
	Problem error
}

// A transfer is the part of an upload or a download that decides whether to go on.
type transfer struct {
	conn         *Conn
	bucket, name string
	// patience is how long the transfer may make no progress. At 0 it waits for ever.
	patience time.Duration
	// observe may be nil.
	observe func(Progress)

	progress Progress
	movedAt  time.Time
}

// A lastingError is an error that trying again will not mend.
type lastingError struct{ error }

func (e lastingError) Unwrap() error { return e.error }

// persist calls attempt until it succeeds or fails for good. Each attempt resumes where the last attempt stopped.
func (t *transfer) persist(ctx context.Context, attempt func(context.Context) error) error {
	t.movedAt = time.Now()
	for {
		err := attempt(ctx)
		_, lasting := errors.AsType[lastingError](err)
		if err == nil || lasting || t.patience > 0 && time.Since(t.movedAt) > t.patience {
			return err
		}
		t.progress.Problem = err
		t.report()
		if !Pause(ctx, resumeWait) {
			return ctx.Err()
		}
	}
}

// moved records the total number of bytes that have arrived.
func (t *transfer) moved(done int) {
	t.movedAt = time.Now()
	t.progress.Done = int64(done)
	t.progress.Problem = nil
	t.report()
}

func (t *transfer) report() {
	if t.observe != nil {
		t.observe(t.progress)
	}
}

var (
	errLinkCut  = errors.New("the link to the broker was cut")
	errNoAnswer = errors.New("the broker does not answer")
)

// statusHeader marks an answer that comes from the broker itself: that nobody listens, or that a request has expired.
const statusHeader, statusNoResponders, statusExpired = "Status", "503", "408"

// replies are the answers to one attempt's requests.
type replies struct {
	conn         *Conn
	inbox        string
	subscription *nats.Subscription
	messages     chan *nats.Msg
	// reconnects is the link's count when the attempt began.
	reconnects uint64
}

// awaitReplies subscribes to a new inbox, for the answers to requests that need not be told apart.
func (c *Conn) awaitReplies() (*replies, error) { return c.listenAtInbox("") }

// awaitNumberedReplies subscribes to the numbered subjects below a new inbox, so that each answer names its request.
func (c *Conn) awaitNumberedReplies() (*replies, error) { return c.listenAtInbox(".*") }

// listenAtInbox makes its own small channel. The client's default channel is so large that making one for each task is slow.
func (c *Conn) listenAtInbox(suffix string) (*replies, error) {
	r := &replies{conn: c, inbox: c.nc.NewInbox(), reconnects: c.nc.Stats().Reconnects}
	var err error
	r.messages = make(chan *nats.Msg, mostChunksInFlight)
	r.subscription, err = c.nc.ChanSubscribe(r.inbox+suffix, r.messages)
	return r, err
}

// subject returns where the answer to the request with the given number goes.
func (r *replies) subject(request int) string { return fmt.Sprint(r.inbox, ".", request) }

// next waits for an answer, allowing for the time that bytesAhead take on the link before it.
func (r *replies) next(ctx context.Context, bytesAhead int) (*nats.Msg, error) {
	deadline := time.Now().Add(transferTime(bytesAhead))
	for {
		select {
		case m := <-r.messages:
			if m.Header.Get(statusHeader) == statusNoResponders {
				return nil, nats.ErrNoResponders
			}
			return m, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(linkCheckEvery):
		}
		if !r.conn.Connected() || r.conn.nc.Stats().Reconnects != r.reconnects {
			return nil, errLinkCut
		}
		if time.Now().After(deadline) {
			return nil, errNoAnswer
		}
	}
}

func (r *replies) close() { _ = r.subscription.Unsubscribe() }
