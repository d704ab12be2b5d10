package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxSplineColumns is far more than a curve without a penalty can use.
	maxSplineColumns = 100
	// splineOrder is the number of coefficients of a cubic, and so the number of B-splines that are not 0 at any one point.
	splineOrder = 4
	// boundaries is the number of boundary knots. At each of them, a natural spline's second derivative is 0.
	boundaries = 2
)

// A Spline holds the knots that one call of ns() learned.
type Spline struct {
	Call string
	// Knots are in rising order. The first and last are the boundary knots.
	Knots []float64
}

// Valid reports whether s has the shape of a learned spline. A value from a damaged store may not.
func (s Spline) Valid() bool {
	return len(s.Knots) >= boundaries && len(s.Knots) <= maxSplineColumns+1 && slices.IsSorted(s.Knots)
}

func checkSpline(call *node) error {
	knots, numeric := numbersOf(call.setting("knots"))
	if !numeric || len(knots) >= maxSplineColumns {
		return fmt.Errorf("knots must be numbers, up to the limit of %d", maxSplineColumns-1)
	}
	ends, numeric := numbersOf(call.setting("Boundary.knots"))
	if !numeric || ends != nil && (len(ends) != boundaries || ends[0] == ends[1]) {
		return errors.New("Boundary.knots must be two different numbers") //nolint:staticcheck // the argument's name has a capital
	}
	return call.checkCount("df", maxSplineColumns)
}

// splineColumns returns the number of columns of a call of ns(). As in R, knots overrule df.
func splineColumns(call *node) int {
	if knots := call.setting("knots"); knots != nil {
		return len(knots) + 1
	}
	return call.count("df")
}

// spline returns the columns of a call of ns() on x.
func (e *evaluator) spline(call *node, x []float64) ([][]float64, error) {
	name := call.String()
	if i := slices.IndexFunc(e.learned.Splines, func(s Spline) bool { return s.Call == name }); i >= 0 {
		return e.learned.Splines[i].columns(x), nil
	}
	sample := e.frequencies(x)
	if len(sample) < boundaries {
		return nil, fmt.Errorf("%.80s is undefined, because %.80s never varies%s", call, call.subject(), e.whereWeighted())
	}
	knots, err := placeKnots(call, sample)
	if err != nil {
		return nil, fmt.Errorf("in %.80s, %w", call, err)
	}
	s := Spline{Call: name, Knots: knots}
	e.learned.Splines = append(e.learned.Splines, s)
	return s.columns(x), nil
}

// placeKnots returns all the knots.
// By default the boundary knots are the sample's least and greatest values, and the interior knots are its quantiles.
func placeKnots(call *node, sample []frequency) ([]float64, error) {
	low, high := sample[0].value, sample[len(sample)-1].value
	if ends, _ := numbersOf(call.setting("Boundary.knots")); ends != nil {
		low, high = slices.Min(ends), slices.Max(ends)
	}
	inner, _ := numbersOf(call.setting("knots"))
	advice := "move it, or give Boundary.knots"
	if inner == nil {
		sample = slices.DeleteFunc(sample, func(f frequency) bool { return f.value < low || f.value > high })
		if len(sample) == 0 {
			return nil, fmt.Errorf("no value lies between the boundary knots, %v and %v", low, high)
		}
		inner = quantiles(sample, call.count("df"))
		advice = "too many rows have that value, so lower df or give knots"
	}
	slices.Sort(inner)
	for i, knot := range inner {
		if inside := low < knot && knot < high; !inside {
			return nil, fmt.Errorf("the knot at %v is not between the boundary knots, %v and %v: %s", knot, low, high, advice)
		}
		if i >= splineOrder-1 && inner[i-(splineOrder-1)] == knot {
			return nil, fmt.Errorf("%d knots are at %v, which would break the curve there: give fewer knots, or a lower df", splineOrder, knot)
		}
	}
	return slices.Concat([]float64{low}, inner, []float64{high}), nil
}

// columns returns R's basis of the natural cubic splines at each x. Let B(x) be the row of B-splines without the first, and let
// C hold their second derivatives at the two boundary knots, with Cᵀ = QR. The basis is B(x) Q without its first two columns, so
// its second derivatives at the boundary knots are 0. Beyond the boundary knots, each basis function continues as a straight
// line.
func (s Spline) columns(x []float64) [][]float64 {
	low, high := s.Knots[0], s.Knots[len(s.Knots)-1]
	b := bSplines(slices.Concat(slices.Repeat([]float64{low}, splineOrder-1), s.Knots, slices.Repeat([]float64{high}, splineOrder-1)))
	const value, slope, curvature = 0, 1, 2 // derivatives

	first := newReflection(b.at(make([]float64, b.count()), low, curvature)[1:])
	atHigh := b.at(make([]float64, b.count()), high, curvature)[1:]
	first.apply(atHigh)
	second := newReflection(atHigh[1:])

	columns := newColumns(len(s.Knots)-1, len(x))
	values, slopes := make([]float64, b.count()), make([]float64, b.count())
	for row, v := range x {
		if math.IsNaN(v) { // the row is dropped
			continue
		}
		nearest := min(max(v, low), high)
		b.at(values, nearest, value)
		if v != nearest {
			floats.AddScaled(values, v-nearest, b.at(slopes, nearest, slope))
		}
		basis := values[1:]
		first.apply(basis)
		second.apply(basis[1:])
		for j, column := range columns {
			column[row] = basis[boundaries+j]
		}
	}
	return columns
}

// bSplines is the knot vector of a set of cubic B-splines. The first and last knots are each repeated splineOrder times.
type bSplines []float64

func (t bSplines) count() int { return len(t) - splineOrder }

// at sets dst to a derivative of each B-spline at an x within the knots, by the recurrence of Cox and de Boor, and returns it.
func (t bSplines) at(dst []float64, x float64, derivative int) []float64 {
	// The span is the last interval between knots that begins at or before x and is not empty.
	const firstSpan = splineOrder - 1
	span := firstSpan + sort.Search(t.count()-splineOrder, func(i int) bool { return t[firstSpan+1+i] > x })
	clear(dst)
	dst[span] = 1
	for degree := 1; degree < splineOrder; degree++ {
		// Each B-spline of the degree below contributes to two B-splines of this degree.
		for i := span - degree + 1; i <= span; i++ {
			falling, rising := t[i+degree]-x, x-t[i]
			if degree >= splineOrder-derivative {
				falling, rising = -float64(degree), float64(degree)
			}
			share := dst[i] / (t[i+degree] - t[i])
			dst[i-1] += falling * share
			dst[i] = rising * share
		}
	}
	return dst
}

// A reflection is the vector u of a Householder reflection, I - u uᵀ / u[0].
type reflection []float64

// newReflection returns the reflection that takes v to the first axis, on the side away from v.
func newReflection(v []float64) reflection {
	length := floats.Norm(v, 2)
	if v[0] < 0 {
		length = -length
	}
	u := floats.ScaleTo(make([]float64, len(v)), 1/length, v)
	u[0]++
	return u
}

func (u reflection) apply(v []float64) { floats.AddScaled(v, -floats.Dot(u, v)/u[0], u) }
