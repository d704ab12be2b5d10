package covariance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// newModel has a block of four correlated columns under lkj(2.5), one column by itself, and a pair under lkj(0.7).
// Each sd has the prior exponential(0.5), and a knee of its own.
func newModel() *covariance.Model {
	m := &covariance.Model{Blocks: []covariance.Block{{Size: 4, Shape: 2.5}, {Size: 1, Shape: 1}, {Size: 2, Shape: 0.7}}}
	for c := range 7 {
		sd := covariance.SD{Prior: distribution.Exponential(0.5)}
		sd.SetScale(0.2*float64(c+1), 10)
		m.SDs = append(m.SDs, sd)
	}
	return m
}

func randomCoordinates(m *covariance.Model, random *rand.Rand) []float64 {
	xi := make([]float64, m.Dim())
	for i := range xi {
		xi[i] = 0.7 * random.NormFloat64()
	}
	return xi
}

func factorAt(m *covariance.Model, xi []float64) covariance.Factor {
	lambda := covariance.NewFactor(len(m.SDs))
	m.SetFactor(lambda, xi)
	return lambda
}

// The density of ξ must be that of the sds and correlations, written as textbooks do, times a Jacobian by finite differences.
func TestThePriorIsExponentialSDsTimesLKJ(t *testing.T) {
	m, random := newModel(), rand.New(rand.NewPCG(1, 1))
	report := func(values, xi []float64) {
		lambda := factorAt(m, xi)
		values = values[:0]
		for c := range m.SDs {
			values = append(values, lambda.SD(c))
		}
		for a, b := range m.Pairs {
			values = append(values, lambda.Correlation(a, b))
		}
	}
	var constants []float64
	for range 5 {
		xi := randomCoordinates(m, random)
		lambda, logDensity, first := factorAt(m, xi), 0.0, 0
		for _, block := range m.Blocks {
			correlations := mat.NewSymDense(block.Size, nil)
			for a := range block.Size {
				logDensity -= 0.5 * lambda.SD(first+a)
				for b := range a + 1 {
					correlations.SetSym(a, b, lambda.Correlation(first+a, first+b))
				}
			}
			logDensity += (block.Shape - 1) * math.Log(mat.Det(correlations))
			first += block.Size
		}
		jacobian := mat.NewDense(len(xi), len(xi), nil)
		fd.Jacobian(jacobian, report, xi, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
		logVolume, _ := mat.LogDet(jacobian)
		constants = append(constants, m.Potential(xi)+logDensity+logVolume)
		Near(t, "the covariance between two blocks", lambda.Covariance(5, 2), 0, 0)
	}
	Near(t, "the range of the potential plus the log density", floats.Max(constants)-floats.Min(constants), 0, 1e-6)
}

func TestTheGradientMatchesFiniteDifferences(t *testing.T) {
	m, random := newModel(), rand.New(rand.NewPCG(2, 2))
	// The function of Λ is a sum of its entries, with random weights.
	weights := covariance.NewFactor(len(m.SDs))
	for _, row := range weights {
		for c := range row {
			row[c] = random.NormFloat64()
		}
	}
	total := func(xi []float64) float64 {
		return m.Potential(xi) + floats.Dot(slices.Concat(weights...), slices.Concat(factorAt(m, xi)...))
	}
	xi := randomCoordinates(m, random)
	got := make([]float64, len(xi))
	m.Gradient(got, xi, factorAt(m, xi), weights)
	for i, want := range fd.Gradient(nil, total, xi, &fd.Settings{Formula: fd.Central, Step: 1e-5}) {
		Near(t, fmt.Sprint("derivative ", i), got[i], want, 1e-7)
	}
}

func TestAnSDIsLinearBelowItsKneeAndExponentialAbove(t *testing.T) {
	// With 16 levels the rate is 0.6/2.
	const knee, rate = 3, 0.3
	var sd covariance.SD
	sd.SetScale(knee, 16)
	Near(t, "the sd at 0", sd.Value(0), knee*math.Sinh(rate/math.Sqrt(2*math.Pi)), 1e-14)
	Near(t, "the growth far above the knee", sd.Value(51)/sd.Value(50), math.Exp(rate), 1e-12)
	for _, tau := range []float64{1e-30, 0.01, knee, 1e9} {
		Near(t, fmt.Sprint("the sd at the coordinate of ", tau), sd.Value(sd.Coordinate(tau))/tau, 1, 1e-11)
	}
}
