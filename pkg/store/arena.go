package store

// arenaBytes hold the blocks of a usual commit.
const arenaBytes = 4 << 20

// An arena is memory for values that bbolt holds until they are committed. The next commit uses it again.
type arena struct{ used []byte }

// reuse frees the arena for the next commit. No slice that take has returned may be used afterwards.
func (a *arena) reuse() { a.used = a.used[:0] }

// take returns an empty slice with the given capacity.
func (a *arena) take(size int) []byte {
	start := len(a.used)
	if start+size > arenaBytes {
		return make([]byte, 0, size)
	}
	if start+size > cap(a.used) {
		// What was taken keeps the old memory. Growing by steps spares a small run the whole size.
		a.used = make([]byte, start, min(2*(start+size), arenaBytes))
	}
	a.used = a.used[:start+size]
	return a.used[start : start : start+size]
}
