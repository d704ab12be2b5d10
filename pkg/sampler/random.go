package sampler

import (
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// noiseBuffer is how many variates are made ahead: enough to amortise the call, few enough to stay in cache.
const noiseBuffer = 1024

// random is a sampler's source of random numbers. Between iterations its whole state is pcg and lanes.
type random struct {
	pcg   rand.PCG      // for uniform variates
	lanes vec.Generator // for Gaussian ones

	dim    int
	buffer []float64
	ready  []float64 // the part of buffer that is made and not yet used
	wanted int       // vectors that this iteration may still need made
}

func newRandom(dim int) random {
	return random{dim: dim, buffer: vec.Make[float64](wholeBatches(max(dim, noiseBuffer)))}
}

func (r *random) seed(seed [32]byte) {
	source := rand.NewChaCha8(seed)
	r.pcg.Seed(source.Uint64(), source.Uint64())
	for word := range r.lanes {
		for lane := range r.lanes[word] {
			r.lanes[word][lane] = source.Uint64()
		}
	}
}

// uniform returns a variate on the open interval (0, 1): the midpoint of one of 2⁵² equal cells.
func (r *random) uniform() float64 {
	// A float64 holds 53 bits, and the half takes one.
	const bits = 52
	cell := r.pcg.Uint64() >> (64 - bits)
	return (float64(cell) + 0.5) / (1 << bits)
}

// expect begins an iteration that takes at most n Gaussian vectors. It drops
// what the last one left unused, so that a checkpoint need not hold the buffer.
func (r *random) expect(n int) {
	r.wanted = n
	r.ready = nil
}

// gaussian returns a draw of N(0, I), valid until the next call.
func (r *random) gaussian() []float64 {
	if len(r.ready) == 0 {
		vectors := min(r.wanted, len(r.buffer)/r.dim)
		r.lanes.Normals(r.buffer[:wholeBatches(vectors*r.dim)])
		r.ready = r.buffer[:vectors*r.dim]
		r.wanted -= vectors
	}
	xi := r.ready[:r.dim]
	r.ready = r.ready[r.dim:]
	return xi
}

// wholeBatches rounds n up to a number of variates that the generator can make.
func wholeBatches(n int) int { return (n + vec.NormalBatch - 1) / vec.NormalBatch * vec.NormalBatch }
