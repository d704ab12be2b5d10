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
	// keptPerCoefficient is the fewest influential rows, for each coefficient, that could be accurate enough to be worth a trial.
	keptPerCoefficient = 8
	// standInTolerance bounds the error at starting points, in units in which the force on
	// one coordinate is about 1. In the bulk of the posterior it is some six times less.
	standInTolerance = 0.05
	// standInTrials is the number of starting points tried.
	standInTrials = 16
)

// A standIn is a gradient that reads less, for data that are otherwise read at the speed
// of memory. Φ still reads all of them, so the draws stay exact.
//
// With so many rows the likelihood's gradient is nearly linear. What is not linear comes from the
// most influential rows, which are kept, and from the rest, which are sampled; or, where too many rows
// matter, from all of them coarsely rounded. A linear correction then makes the value and slope at the mode those of all the data.
type standIn struct {
	parts []weightedPart
	// The correction is constant + Σ zₖ·slopes[k], where z = R(β − mode). Both are nil while they are being measured.
	constant []float64
	slopes   [][]float64
}

// A weightedPart is rows that each stand for so many.
type weightedPart struct {
	*standardised
	weight float64
}

// newStandIn returns a stand-in of few rows for the gradient of s, or nil if it would not be accurate enough.
func (s *standardised) newStandIn(data packedColumns) *standIn {
	if !s.isTall() {
		return nil
	}
	// The seed is fixed so that every worker builds the same stand-in.
	random := rand.New(rand.NewPCG(1, 1))
	return s.correct(s.chooseRows(s.influence(data), random), random)
}

// newCoarseStandIn is newStandIn for one that has every row, in 16 bits a value.
func (s *standardised) newCoarseStandIn() *standIn {
	if !s.isTall() {
		return nil
	}
	coarse := *s
	coarse.design = s.design.Coarse()
	if coarse.design == nil {
		return nil
	}
	return s.correct(&standIn{parts: []weightedPart{{&coarse, 1}}}, rand.New(rand.NewPCG(1, 1)))
}

// isTall reports whether there are enough rows, for each coefficient, for a stand-in to be worth a trial.
func (s *standardised) isTall() bool { return s.rows/standInShare >= keptPerCoefficient*len(s.names) }

// correct gives a stand-in its correction, and returns it if it is then accurate enough at random starting points.
func (s *standardised) correct(in *standIn, random *rand.Rand) *standIn {
	n := len(s.names)
	whole, target := s.newKernelTarget(), in.newTarget(s)
	// shortfall returns the full gradient less the stand-in's, at z posterior sds from the mode.
	shortfall := func(z []float64) []float64 {
		beta := slices.Clone(z)
		s.factor.solve(beta)
		vec.Axpy(beta, 1, s.mode)
		want, got := make([]float64, n), make([]float64, n)
		whole.likelihoodGradient(want, beta)
		target.likelihoodGradient(got, beta)
		vec.Axpy(want, -1, got)
		return want
	}
	in.constant, in.slopes = linearise(shortfall, n)

	for range standInTrials {
		z := make([]float64, n)
		for k := range z {
			z[k] = Dispersion * random.NormFloat64()
		}
		miss := shortfall(z)
		s.factor.solveTransposed(miss)
		if accurate := math.Sqrt(vec.Dot(miss, miss)) <= standInTolerance; !accurate {
			return nil
		}
	}
	return in
}

// chooseRows returns a stand-in that has its rows and no correction.
func (s *standardised) chooseRows(influence []float64, random *rand.Rand) *standIn {
	sorted := slices.Clone(influence)
	slices.Sort(sorted)
	threshold := sorted[s.rows-1-s.rows/standInShare]
	var influential, sample []int
	for row, v := range influence {
		if v > threshold {
			influential = append(influential, row)
		} else if random.IntN(standInShare) == 0 {
			sample = append(sample, row)
		}
	}
	return &standIn{parts: []weightedPart{
		{s.part(influential), 1},
		{s.part(sample), float64(s.rows-len(influential)) / float64(len(sample))},
	}}
}

// linearise returns the value of f at the origin of n dimensions, and its slope along each axis by central differences.
func linearise(f func([]float64) []float64, n int) (constant []float64, slopes [][]float64) {
	// step, in posterior sds, measures the slope over the bulk and not at one point.
	const step = 0.5
	slopes = make([][]float64, n)
	for k := range slopes {
		z := make([]float64, n)
		z[k] = step
		slopes[k] = f(z)
		z[k] = -step
		vec.Axpby(slopes[k], -1/(2*step), f(z), 1/(2*step))
	}
	return f(make([]float64, n)), slopes
}

// influence returns how far each row's gradient is from linear: its weight in
// the likelihood times the cube of the posterior sd of its linear predictor.
func (p *Problem) influence(data packedColumns) []float64 {
	n := len(p.names)
	all := make([]float64, p.rows)
	buffer := vec.Make[float64](blockRows * (n + 2))
	for first := 0; first < p.rows; first += blockRows {
		variance := all[first:min(first+blockRows, p.rows)]
		column := func(j int) []float64 { return buffer[j*blockRows:][:len(variance)] }
		eta, square := column(n), column(n+1)
		clear(eta)
		if data.hasOffset {
			data.offset(eta, first)
		}
		for j := range n {
			data.predictor(column(j), j, first)
			vec.Axpy(eta, p.mode[j], column(j))
		}
		// The variance is |R⁻ᵀx|², which is solved for all the block's rows at once.
		for j, row := range p.factor {
			vec.Axpby(column(j), 0, column(j), 1/row[0])
			for k := 1; k < len(row); k++ {
				vec.Axpy(column(j+k), -row[k], column(j))
			}
			vec.Mul(square, column(j), column(j))
			vec.Axpy(variance, 1, square)
		}
		for i, v := range variance {
			all[first+i] = p.information(eta[i]) * v * math.Sqrt(v)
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

// A standInTarget is a kernelTarget whose gradient is a stand-in.
type standInTarget struct {
	*kernelTarget
	standIn *standIn
	parts   []*kernelTarget
	scratch []float64
}

func (in *standIn) newTarget(s *standardised) *standInTarget {
	t := &standInTarget{kernelTarget: s.newKernelTarget(), standIn: in, scratch: make([]float64, len(s.names))}
	for _, part := range in.parts {
		t.parts = append(t.parts, part.newKernelTarget())
	}
	return t
}

func (t *standInTarget) likelihoodGradient(grad, beta []float64) {
	clear(grad)
	for i, part := range t.parts {
		part.likelihoodGradient(t.scratch, beta)
		vec.Axpy(grad, t.standIn.parts[i].weight, t.scratch)
	}
	if t.standIn.constant == nil {
		return
	}
	vec.Axpy(grad, 1, t.standIn.constant)
	fromMode := t.scratch
	for j, b := range beta {
		fromMode[j] = b - t.mode[j]
	}
	for k, slope := range t.standIn.slopes {
		z := vec.Dot(t.factor[k], fromMode[k:])
		vec.Axpy(grad, z, slope)
	}
}

func (t *standInTarget) Gradient(grad, beta []float64) error {
	t.likelihoodGradient(grad, beta)
	t.prior.addGradient(grad, beta)
	return nil
}
