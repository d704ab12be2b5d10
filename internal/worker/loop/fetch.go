package loop

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// fetchGrace is how long a task is kept while its model is fetched. A small model on a good link comes sooner.
	fetchGrace = 250 * time.Millisecond
	// longestProblem, in characters, keeps a heartbeat small.
	longestProblem = 200
)

// errFetching gives a task back, for a worker that is ready, while its model is on its way here.
var errFetching = errors.New("the model is still on its way")

// A fetching is the download of a model's blobs. It belongs to no task, and goes on when the one that began it is given back.
type fetching struct {
	graceEnds time.Time
	progress  atomic.Pointer[wire.Fetch]
	// done is closed once blobs or err is set.
	done  chan struct{}
	blobs map[string][]byte
	err   error
}

// startFetching fetches the blobs of a task's model, until they are here or gone from the broker, or ctx is done.
func (w *worker) startFetching(ctx context.Context, task wire.Task) *fetching {
	f := &fetching{graceEnds: time.Now().Add(fetchGrace), done: make(chan struct{})}
	digest := task.Model.Digest()
	observe := func(p bus.Progress) {
		fetch := wire.Fetch{Model: digest, Done: p.Done, Size: p.Size}
		if p.Problem != nil {
			fetch.Problem = fmt.Sprintf("%.*s", longestProblem, p.Problem)
		}
		f.progress.Store(&fetch)
	}
	observe(bus.Progress{})
	w.busy.Go(func() {
		f.blobs, f.err = w.fetchBlobs(ctx, task, observe)
		close(f.done)
		if ctx.Err() == nil && time.Now().After(f.graceEnds) {
			w.conn.Beat(w.heartbeat()) // the coordinator may be holding tasks back
			w.wakeIntakes()
		}
	})
	return f
}

func (w *worker) fetchBlobs(ctx context.Context, task wire.Task, observe func(bus.Progress)) (map[string][]byte, error) {
	blobs := map[string][]byte{}
	for _, blob := range task.Model.Blobs {
		content, err := w.conn.FetchData(ctx, task.Lease.Coordinator, blob.SHA256, observe)
		if err != nil {
			return nil, err
		}
		w.Log.Info().Int("bytes", len(content)).Str("sha256", fmt.Sprintf("%.12s", blob.SHA256)).Msg("fetched model data")
		blobs[blob.Name] = content
	}
	return blobs, nil
}

// underWay reports whether the download is still going on. It may be called on nil.
func (f *fetching) underWay() bool {
	if f == nil {
		return false
	}
	select {
	case <-f.done:
		return false
	default:
		return true
	}
}

// endsSoon waits for what is left of the grace, and reports whether the download has ended.
func (f *fetching) endsSoon(ctx context.Context) bool {
	select {
	case <-f.done:
	case <-time.After(time.Until(f.graceEnds)):
	case <-ctx.Done():
	}
	return !f.underWay()
}
