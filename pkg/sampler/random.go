package sampler

import (
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// noiseBuffer is how many variates are made ahead: enough to amortise the call, few enough to stay in cache.
const noiseBuffer = 1024

// random is a sampler's source of chance. Between iterations its whole state is pcg and lanes.
type random struct {
	pcg   rand.PCG
	lanes vec.Generator

	dim    int
	buffer []float64
	ready  []float64 // made and not yet used
	wanted int       // vectors that this iteration may still need made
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

// uniform returns a variate on the open interval (0, 1).
func (r *random) uniform() float64 { return (float64(r.pcg.Uint64()>>12) + 0.5) / (1 << 52) }

// expect begins an iteration that takes at most n Gaussian vectors.
func (r *random) expect(n int) { r.wanted, r.ready = n, nil }

// gaussian returns a draw of N(0, I), valid until the next call.
func (r *random) gaussian() []float64 {
	if len(r.ready) == 0 {
		n := min(r.wanted, len(r.buffer)/r.dim)
		r.lanes.Normals(r.buffer[:wholeBatches(n*r.dim)])
		r.ready, r.wanted = r.buffer[:n*r.dim], r.wanted-n
	}
	xi := r.ready[:r.dim]
	r.ready = r.ready[r.dim:]
	return xi
}

func wholeBatches(n int) int { return (n + vec.NormalBatch - 1) / vec.NormalBatch * vec.NormalBatch }
