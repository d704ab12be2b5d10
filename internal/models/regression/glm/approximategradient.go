package glm

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// approximateFromValues is the number of values in a design from which an approximate gradient is tried.
	// Held in both precisions, they fill 32 MiB, a common size for the last cache.
	approximateFromValues = 32 << 20 / (8 + 4)
	// keptOneIn says that one row in 64 is kept for its influence, and as many again at random.
	keptOneIn = 64
	// keptPerCoefficient is the fewest influential rows, for each coefficient, that could be accurate enough to be worth a trial.
	keptPerCoefficient = 8
	// approximationTolerance bounds the gradient's error at starting points, in coordinates in which the posterior has
	// unit scale. In the bulk of the posterior the error is some six times less.
	approximationTolerance = 0.05
	// approximationTrials is the number of starting points tried.
	approximationTrials = 16
)

// An approximateGradient is a gradient that reads less memory, for data that would otherwise be read at the speed
// of memory. Φ still reads all the data, so the draws stay exact: see "Why the draws are exact" in docs/samplers.md.
//
// With very many rows, the likelihood's gradient is nearly linear. What is not linear comes from the
// most influential rows, which are kept, and from the rest, which are sampled; or, where too many rows
// matter, from all of them coarsely rounded. A linear correction then makes the value and slope at the mode those of all the data.
type approximateGradient struct {
	parts []weightedPart
	// The correction is constant + Σ zₖ·slopes[k], where z = R(β − mode). Both are nil while they are being measured.
	constant []float64
	slopes   [][]float64
}

// A weightedPart is some of the rows, each of which stands for weight rows.
type weightedPart struct {
	*standardised
	weight float64
}

// newSubsampledGradient returns an approximate gradient from a few of the rows, or nil if it would not be accurate enough.
func (s *standardised) newSubsampledGradient(data columnReader) *approximateGradient {
	if !s.isTall() {
		return nil
	}
	// The seed is fixed so that every worker builds the same approximate gradient.
	random := rand.New(rand.NewPCG(1, 1))
	return s.correct(s.chooseRows(s.influence(data), random), random)
}

// newRoundedGradient returns an approximate gradient from every row, rounded to 16 bits a value, or nil if it would not be accurate enough.
func (s *standardised) newRoundedGradient() *approximateGradient {
	if !s.isTall() {
		return nil
	}
	coarse := *s
	coarse.design = s.design.Coarse()
	if coarse.design == nil {
		return nil
	}
	return s.correct(&approximateGradient{parts: []weightedPart{{&coarse, 1}}}, rand.New(rand.NewPCG(1, 1)))
}

// isTall reports whether there are enough rows, for each coefficient, for an approximate gradient to be worth a trial.
func (s *standardised) isTall() bool { return s.rows/keptOneIn >= keptPerCoefficient*len(s.names) }

// correct gives g its linear correction. It returns g if that is then accurate enough at random starting points, and otherwise nil.
func (s *standardised) correct(g *approximateGradient, random *rand.Rand) *approximateGradient {
	n := len(s.names)
	whole, target := s.newKernelTarget(), g.newTarget(s)
	// shortfall returns the full gradient less the approximate gradient's, at z posterior sds from the mode.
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
	g.constant, g.slopes = linearise(shortfall, n)

	for range approximationTrials {
		z := make([]float64, n)
		for k := range z {
			z[k] = Dispersion * random.NormFloat64()
		}
		miss := shortfall(z)
		s.factor.solveTransposed(miss)
		if accurate := math.Sqrt(vec.Dot(miss, miss)) <= approximationTolerance; !accurate {
			return nil
		}
	}
	return g
}

// chooseRows returns an approximate gradient that has its rows and no correction.
func (s *standardised) chooseRows(influence []float64, random *rand.Rand) *approximateGradient {
	sorted := slices.Clone(influence)
	slices.Sort(sorted)
	threshold := sorted[s.rows-1-s.rows/keptOneIn]
	var influential, sample []int
	for row, v := range influence {
		if v > threshold {
			influential = append(influential, row)
		} else if random.IntN(keptOneIn) == 0 {
			sample = append(sample, row)
		}
	}
	return &approximateGradient{parts: []weightedPart{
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

// influence returns how far each row's gradient is from linear: its information
// times the cube of the posterior sd of its linear predictor.
func (h *header) influence(data columnReader) []float64 {
	n := len(h.names)
	all := make([]float64, h.rows)
	buffer := vec.Make[float64](blockRows * (n + 3))
	design := predictor.Design{X: make([][]float64, n)}
	for first := 0; first < h.rows; first += blockRows {
		variance := all[first:min(first+blockRows, h.rows)]
		column := func(j int) []float64 { return buffer[j*blockRows:][:len(variance)] }
		eta, square := column(n), column(n+1)
		if h.hasOffset {
			design.Offset = column(n + 2)
			data.offset(design.Offset, first)
		}
		for j := range n {
			design.X[j] = column(j)
			data.predictor(design.X[j], j, first)
		}
		design.Eta(eta, h.mode, nil)
		// The variance is |R⁻ᵀx|², which is solved for all the block's rows at once.
		for j, row := range h.factor {
			vec.Axpby(column(j), 0, column(j), 1/row[0])
			for k := 1; k < len(row); k++ {
				vec.Axpy(column(j+k), -row[k], column(j))
			}
			vec.Mul(square, column(j), column(j))
			vec.Axpy(variance, 1, square)
		}
		for i, v := range variance {
			all[first+i] = h.information(eta[i]) * v * math.Sqrt(v)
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

// An approximateTarget is a kernelTarget whose gradient is approximate.
type approximateTarget struct {
	*kernelTarget
	gradient *approximateGradient
	parts    []*kernelTarget
	scratch  []float64
}

func (g *approximateGradient) newTarget(s *standardised) *approximateTarget {
	t := &approximateTarget{kernelTarget: s.newKernelTarget(), gradient: g, scratch: make([]float64, len(s.names))}
	for _, part := range g.parts {
		t.parts = append(t.parts, part.newKernelTarget())
	}
	return t
}

func (t *approximateTarget) likelihoodGradient(grad, beta []float64) {
	clear(grad)
	for i, part := range t.parts {
		part.likelihoodGradient(t.scratch, beta)
		vec.Axpy(grad, t.gradient.parts[i].weight, t.scratch)
	}
	if t.gradient.constant == nil {
		return
	}
	vec.Axpy(grad, 1, t.gradient.constant)
	fromMode := t.scratch
	for j, b := range beta {
		fromMode[j] = b - t.mode[j]
	}
	for k, slope := range t.gradient.slopes {
		z := vec.Dot(t.factor[k], fromMode[k:])
		vec.Axpy(grad, z, slope)
	}
}

func (t *approximateTarget) Gradient(grad, beta []float64) error {
	t.likelihoodGradient(grad, beta)
	t.prior.addGradient(grad, beta)
	return nil
}
