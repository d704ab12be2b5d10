package python

import "context"

// A firstLoad lets one slot load a model before the others begin. That one fills the caches on disk of numba, JAX and the like,
// so a machine compiles a model once.
type firstLoad struct {
	// turn holds a token while a slot tries to be the first. done is closed once one has succeeded.
	turn, done chan struct{}
}

func newFirstLoad() firstLoad {
	return firstLoad{turn: make(chan struct{}, 1), done: make(chan struct{})}
}

// orAfter calls load as the first to do so, or else after the first has succeeded.
func (f firstLoad) orAfter(ctx context.Context, load func() (*process, error)) (*process, error) {
	select {
	case <-f.done:
		return load()
	case <-ctx.Done():
		return nil, ctx.Err()
	case f.turn <- struct{}{}:
	}
	p, err := load()
	if err != nil {
		<-f.turn
		return nil, err
	}
	close(f.done) // and the turn is kept for good
	return p, nil
}
