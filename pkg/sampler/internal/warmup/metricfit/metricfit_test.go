package metricfit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// collect returns a window of n independent draws, those draws centred, and a metric whose scales are all 1.
func collect(dim, n int, draw func(x, grad []float64, r *rand.Rand)) (*Window, Draws, *metric.Metric) {
	r := rand.New(rand.NewPCG(1, 1))
	w := NewWindow(0, n, dim)
	x, grad := make([]float64, dim), make([]float64, dim)
	for i := range n {
		draw(x, grad, r)
		w.Add(x, grad, i+1, n)
	}
	draws, _ := w.Centre(dim)
	m := metric.New(dim)
	m.SetDiagonal(slices.Repeat([]float64{1}, dim))
	return &w, draws, &m
}

// independent draws from a Gaussian with the given standard deviations.
func independent(sd ...float64) func(x, grad []float64, r *rand.Rand) {
	return func(x, grad []float64, r *rand.Rand) {
		for i := range x {
			x[i] = sd[i] * r.NormFloat64()
			grad[i] = x[i] / (sd[i] * sd[i])
		}
	}
}

func TestFiveDrawsGiveTheScalesOfAGaussianExactly(t *testing.T) {
	sd := []float64{0.01, 1, 30}
	w, _, m := collect(3, 5, independent(sd...))
	Diagonal(m, w)
	for i := range sd {
		Near(t, "a scale", m.Scale[i], sd[i], 1e-12*sd[i])
	}
}

func TestTheFirstMetricIsExactAtOneUnitFromTheMode(t *testing.T) {
	m := metric.New(3)
	FromGradient(&m, []float64{1.0 / 16, -4, 0}) // Standard deviations of 4 and 0.5, and a coordinate at its mode.
	if want := []float64{4, 0.5, 1}; !slices.Equal(m.Scale, want) {
		t.Errorf("the scales are %v, want %v", m.Scale, want)
	}
}

func TestADenseMetricIsTheCovarianceEvenFromDrawsOfTheWrongDistribution(t *testing.T) {
	sigma := mat.NewDense(3, 3, []float64{4, 1.8, 0, 1.8, 1, 0.1, 0, 0.1, 0.25})
	_, draws, m := collect(3, 20, func(x, grad []float64, r *rand.Rand) {
		for i := range x {
			x[i] = 5 + 3*r.Float64()
		}
		Check(t, mat.NewVecDense(3, grad).SolveVec(sigma, mat.NewVecDense(3, x)))
	})
	Dense(m, draws)
	for j := range 3 {
		axis := make([]float64, 3)
		axis[j] = 1
		for i, got := range m.Times(slices.Clone(m.TransposeTimes(axis))) {
			// The ridge of 1e-5 is the only error.
			Near(t, fmt.Sprintf("AAᵀ[%d, %d]", i, j), got, sigma.At(i, j), 5e-3)
		}
	}
}

func TestValidationKeepsNoDirectionThatIsSamplingError(t *testing.T) {
	// The coordinates are independent Laplace variates, whose gradient is their sign.
	laplace := func(x, grad []float64, r *rand.Rand) {
		for i := range x {
			grad[i] = float64(2*r.IntN(2) - 1)
			x[i] = grad[i] * r.ExpFloat64()
		}
	}
	rank := func(fit func(*metric.Metric, Draws)) int {
		w, draws, m := collect(90, 120, laplace)
		Diagonal(m, w)
		fit(m, draws)
		return len(m.Stretch)
	}
	if validated, plain := rank(ValidatedLowRank), rank(LowRank); validated > 0 || plain < 10 {
		t.Errorf("%d directions passed validation, and a plain fit keeps %d", validated, plain)
	}
}

func TestValidationKeepsARealDirection(t *testing.T) {
	const dim, width = 150, 5 // The width is the Gaussian's standard deviation along (1, …, 1).
	w, draws, m := collect(dim, 200, func(x, grad []float64, r *rand.Rand) {
		mean := 0.0
		for i := range x {
			x[i] = r.NormFloat64()
			mean += x[i] / dim
		}
		for i, z := range x {
			x[i] = z + (width-1)*mean
			grad[i] = z + (1.0/width-1)*mean
		}
	})
	Diagonal(m, w)
	ValidatedLowRank(m, draws)
	if len(m.Stretch) != 1 {
		t.Fatalf("the stretches are %v", m.Stretch)
	}
	diagonal := slices.Repeat([]float64{1 / math.Sqrt(dim)}, dim)
	Near(t, "the cosine with the real direction", math.Abs(vec.Dot(m.Directions, diagonal)), 1, 0.03)
	Near(t, "the stretch", m.Stretch[0], width, 1.5)
}

func TestAWideCoordinateIsWidenedOnlyAmongMany(t *testing.T) {
	// Every coordinate alternates between −1 and 1, except the first, whose excess over 1.1 is then 2.
	for dim, want := range map[int]float64{8: 1, 72: 1.5, 200: math.Pow(2, 0.75)} {
		sign := 1.0
		w, _, m := collect(dim, 4, func(x, _ []float64, _ *rand.Rand) {
			sign = -sign
			copy(x, slices.Repeat([]float64{sign}, dim))
			x[0] *= 2.2
		})
		WidenScales(m, w)
		Near(t, fmt.Sprint("the first scale of ", dim), m.Scale[0], want, 1e-12)
		Near(t, "the second scale", m.Scale[1], 1, 0)
	}
}

func TestMeasuredScalesAreThoseOfAGaussian(t *testing.T) {
	_, draws, m := collect(3, 50, independent(0.2, 1, 6))
	scales, ok := MeasureScales(m, draws)
	if !ok {
		t.Fatal("there is no estimate")
	}
	// The estimate is exact along an axis. The first principal component is a little off the axis.
	Near(t, "the smallest scale", scales.Smallest, 0.2, 0.002)
	Near(t, "the largest scale", scales.Largest, 6, 0.06)
}

func TestMergedWindowsHaveTheMomentsOfAllTheirDraws(t *testing.T) {
	x, grad := []float64{1, 4, 9, 16, 25}, []float64{3, -1, 0.5, 2, 0}
	parts := []*Window{new(NewWindow(0, 5, 1)), new(NewWindow(0, 5, 1)), new(NewWindow(0, 5, 1))}
	for i := range x {
		parts[2*(i%2)].Add(x[i:i+1], grad[i:i+1], i+1, 5) // The middle window stays empty.
	}
	merged := Merge(parts, 1)
	Near(t, "the mean", merged.Mean(0), 11, 1e-12)
	Near(t, "the variance", merged.Variance(0), stat.PopVariance(x, nil), 1e-12)
	Near(t, "the scale", merged.Scale(0), math.Pow(stat.Variance(x, nil)/stat.Variance(grad, nil), 0.25), 1e-12)
}

func TestAWindowKeepsEvenlySpacedDraws(t *testing.T) {
	w := NewWindow(100, 112, 1)
	for i := 101; i <= 112; i++ {
		w.Add([]float64{float64(i)}, []float64{0}, i, 4)
	}
	if want := []float64{101, 104, 107, 110}; !slices.Equal(w.x, want) || w.Count != 12 {
		t.Errorf("of %d draws it kept %v, want %v", w.Count, w.x, want)
	}
}
