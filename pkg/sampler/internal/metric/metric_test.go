package metric

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// example returns a metric in three dimensions with the given number of directions, and its A as gonum multiplies (W2) out.
func example(rank int) (*Metric, *mat.Dense) {
	directions := []float64{1. / 3, 2. / 3, 2. / 3, 2. / 3, 1. / 3, -2. / 3, 2. / 3, -2. / 3, 1. / 3}
	m := New(3)
	m.Scale = []float64{0.5, 2, 7}
	m.Directions = directions[:3*rank]
	m.Stretch = []float64{4, 0.1, 1.5}[:rank]
	a := mat.DenseCopyOf(mat.NewDiagDense(3, []float64{1, 1, 1}))
	for k, s := range m.Stretch {
		u := mat.NewVecDense(3, m.direction(k))
		a.RankOne(a, s-1, u, u)
	}
	a.Mul(mat.NewDiagDense(3, m.Scale), a)
	return &m, a
}

func TestProductsAreThoseOfTheMatrix(t *testing.T) {
	v := []float64{1, -2, 0.3}
	for rank := range 4 {
		m, a := example(rank)
		var times, transposeTimes, solved mat.VecDense
		times.MulVec(a, mat.NewVecDense(3, v))
		transposeTimes.MulVec(a.T(), mat.NewVecDense(3, v))
		Check(t, solved.SolveVec(a, mat.NewVecDense(3, v)))
		for _, form := range []string{"by directions", "precomputed"} {
			for i := range v {
				what := fmt.Sprintf("rank %d, %s, element %d of ", rank, form, i)
				Near(t, what+"Av", m.Times(v)[i], times.AtVec(i), 1e-12)
				Near(t, what+"Aᵀv", m.TransposeTimes(v)[i], transposeTimes.AtVec(i), 1e-12)
				Near(t, what+"A⁻¹v", m.Solve(v)[i], solved.AtVec(i), 1e-12)
			}
			m.Precompute()
		}
	}
}

func TestDeterminantAndVariancesAreThoseOfTheMatrix(t *testing.T) {
	for rank := range 4 {
		m, a := example(rank)
		Near(t, "log det A", m.LogDet(), math.Log(mat.Det(a)), 1e-12)
		for i, variance := range m.Variances() {
			Near(t, "a diagonal element of AAᵀ", variance, mat.Dot(a.RowView(i), a.RowView(i)), 1e-11)
		}
	}
}

func TestACopySharesNoMemory(t *testing.T) {
	original, _ := example(2)
	v := []float64{1, -2, 0.3}
	want := slices.Clone(original.Times(v))
	copied := New(3)
	copied.CopyFrom(original)
	clear(original.Scale)
	clear(original.Directions)
	clear(original.Stretch)
	if got := copied.Times(v); !slices.Equal(got, want) {
		t.Errorf("the copy gives %v, want %v", got, want)
	}
}
