package glm

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// standInValues is the size of design from which a stand-in is tried. In
	// both precisions it fills 32 MiB, a common size for the last cache.
	standInValues = 32 << 20 / (8 + 4)
	// standInShare says that one row in so many is kept for its influence, and as many again at random.
	standInShare = 64
	// standInTolerance bounds the error at starting points, in units in which the force on
	// one coordinate is about 1. In the bulk of the posterior it is some six times less.
	standInTolerance, standInTrials = 0.05, 16
)

// A standIn is a gradient that reads few of the rows, for data that are otherwise
// read at the speed of memory. Φ still reads them all, so the draws stay exact.
//
// With so many rows the likelihood's gradient is nearly linear. What is not linear comes
// from the most influential rows, which are kept, and from the rest, which are sampled.
// A linear correction then makes the value and slope at the mode those of all the data.
type standIn struct {
	influential, sample *standardised
	weight              float64 // of a sampled row
	// The correction is constant + Σ zₖ·slopes[k], where z = R(β − mode).
	constant []float64
	slopes   [][]float64
}

// newStandIn returns a stand-in for the gradient of s, or nil if it would not be accurate enough.
func (s *standardised) newStandIn(data columns) *standIn {
	n, kept := len(s.names), s.rows/standInShare
	if kept < 8*n {
		return nil
	}
	random, influence := rand.New(rand.NewPCG(1, 1)), s.influence(data)
	sorted := slices.Clone(influence)
	slices.Sort(sorted)
	var influential, sample []int
	for row, v := range influence {
		if v > sorted[s.rows-1-kept] {
			influential = append(influential, row)
		} else if random.IntN(standInShare) == 0 {
			sample = append(sample, row)
		}
	}
	in := &standIn{influential: s.part(influential), sample: s.part(sample), weight: float64(s.rows-len(influential)) / float64(len(sample))}

	whole, target := s.newGeneralised(), in.newTarget(s)
	shortfall := func(z []float64) []float64 {
		beta, want, got := slices.Clone(z), make([]float64, n), make([]float64, n)
		s.factor.solve(beta)
		vec.Axpy(beta, 1, s.mode)
		whole.likelihoodGradient(want, beta)
		target.likelihoodGradient(got, beta)
		vec.Axpy(want, -1, got)
		return want
	}
	constant, slopes := shortfall(make([]float64, n)), make([][]float64, n)
	for k := range slopes {
		const step = 0.5
		z := make([]float64, n)
		z[k] = step
		slopes[k] = shortfall(z)
		z[k] = -step
		vec.Axpby(slopes[k], -1/(2*step), shortfall(z), 1/(2*step))
	}
	in.constant, in.slopes = constant, slopes

	for range standInTrials {
		z := make([]float64, n)
		for k := range z {
			z[k] = dispersion * random.NormFloat64()
		}
		miss := shortfall(z)
		if s.factor.solveTransposed(miss); !(math.Sqrt(vec.Dot(miss, miss)) <= standInTolerance) {
			return nil
		}
	}
	return in
}

// influence returns how far each row's gradient is from linear: its weight in
// the likelihood times the cube of the posterior sd of its linear predictor.
func (p *Problem) influence(data columns) []float64 {
	const blockRows = 256
	n, all := len(p.names), make([]float64, p.rows)
	buffer := vec.Make[float64](blockRows * (n + 2))
	for first := 0; first < p.rows; first += blockRows {
		variance := all[first:min(first+blockRows, p.rows)]
		column := func(j int) []float64 { return buffer[j*blockRows:][:len(variance)] }
		eta, square := column(n), column(n+1)
		if clear(eta); data.hasOffset {
			data.offset(eta, first)
		}
		for j := range n {
			data.predictor(column(j), j, first)
			vec.Axpy(eta, p.mode[j], column(j))
		}
		// The variance is |R⁻ᵀx|².
		for j, row := range p.factor {
			vec.Axpby(column(j), 0, column(j), 1/row[0])
			for k := 1; k < len(row); k++ {
				vec.Axpy(column(j+k), -row[k], column(j))
			}
			vec.Mul(square, column(j), column(j))
			vec.Axpy(variance, 1, square)
		}
		for i, v := range variance {
			_, weight := p.moments(eta[i])
			variance[i] = weight * v * math.Sqrt(v)
		}
	}
	return all
}

// part returns s with only some of its rows.
func (s *standardised) part(rows []int) *standardised {
	part := *s
	part.design = s.design.Select(rows)
	return &part
}

// approximated is a generalised target whose gradient is a stand-in.
type approximated struct {
	*generalised
	standIn             *standIn
	influential, sample *generalised
	scratch             []float64
}

func (in *standIn) newTarget(s *standardised) *approximated {
	return &approximated{s.newGeneralised(), in, in.influential.newGeneralised(), in.sample.newGeneralised(), make([]float64, len(s.names))}
}

func (a *approximated) likelihoodGradient(grad, beta []float64) {
	a.influential.likelihoodGradient(grad, beta)
	a.sample.likelihoodGradient(a.scratch, beta)
	if vec.Axpy(grad, a.standIn.weight, a.scratch); a.standIn.constant == nil {
		return
	}
	vec.Axpy(grad, 1, a.standIn.constant)
	for j, b := range beta {
		a.scratch[j] = b - a.mode[j]
	}
	for k, slope := range a.standIn.slopes {
		vec.Axpy(grad, vec.Dot(a.factor[k], a.scratch[k:]), slope)
	}
}

func (a *approximated) Gradient(grad, beta []float64) error {
	a.likelihoodGradient(grad, beta)
	a.prior.addGradient(grad, beta)
	return nil
}
