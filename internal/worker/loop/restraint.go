package loop

import (
	"context"
	"time"
)

// A worker that is fetching, stuck or behind a slow link is held back: it waits in no queue, and takes only the tasks
// that are left over because every other worker is busy. So it can help a run, and hardly slow one.

const (
	// slowReport is more than a block takes on a link that is of use beside others.
	slowReport = time.Second
	// gaugeEvery is how soon a link that was found slow is tried again.
	gaugeEvery = 20 * time.Second
	// A worker that is held back looks for leftovers at between these intervals.
	shortestLeftoverPause = 20 * time.Millisecond
	longestLeftoverPause  = 500 * time.Millisecond
)

func (w *worker) isHeldBack() bool {
	isFetching := len(w.models.fetches()) > 0
	w.mu.Lock()
	defer w.mu.Unlock()
	return isFetching || w.overrunning > 0 || w.slowLink
}

func (w *worker) hasSlowLink() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.slowLink
}

// leftoverPause is short just after a report, so that a worker that has a run to itself loses little.
func (w *worker) leftoverPause() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	return min(max(time.Since(w.lastReport), shortestLeftoverPause), longestLeftoverPause)
}

// noteReport records how long a report took to hand in, and its block to make.
func (w *worker) noteReport(sending, making time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lastReport = time.Now()
	// A slow report may also mean a slow coordinator, which is no reason to hold back. So the link is measured first.
	if sending > max(slowReport, making) && !w.slowLink {
		select {
		case w.doubtLink <- struct{}{}:
		default:
		}
	}
}

// gaugeLink measures whether the link to the broker is slow. If that fails, the last result stands.
func (w *worker) gaugeLink(ctx context.Context) {
	slow, err := w.conn.UplinkIsSlow(ctx)
	if err != nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if slow && !w.slowLink {
		w.Log.Info().Msg("the link to the broker is slow, so this worker takes only the chains that others leave")
	}
	w.slowLink = slow
}

// keepGauging finds out when a link has become slow, and when it has recovered.
func (w *worker) keepGauging(ctx context.Context) {
	for {
		var again <-chan time.Time // never, on a link that is fast
		if w.hasSlowLink() {
			again = time.After(gaugeEvery)
		}
		select {
		case <-again:
		case <-w.doubtLink:
		case <-ctx.Done():
			return
		}
		w.gaugeLink(ctx)
	}
}
