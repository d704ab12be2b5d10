// Package distribution holds the distributions that a prior can be, and reads and writes them as Stan spells them.
package distribution

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A kind is a class of distributions. Stores hold its numbers, so they must never change.
type kind int

const (
	flat          kind = iota
	locationScale      // normal or Student
	gamma              // which includes the exponential
	lkj                // of a correlation matrix
)

// A Distribution is a distribution of one number, up to a constant. The zero Distribution is flat.
type Distribution struct {
	kind kind
	// DF is 0 for a normal distribution.
	DF, Location, Scale float64
	shape, rate         float64
}

// Normal returns the normal distribution.
func Normal(mean, sd float64) Distribution {
	return Distribution{kind: locationScale, Location: mean, Scale: sd}
}

// Student returns Student's distribution, or the normal one if df is 0.
func Student(df, location, scale float64) Distribution {
	return Distribution{kind: locationScale, DF: df, Location: location, Scale: scale}
}

// Gamma returns the gamma distribution.
func Gamma(shape, rate float64) Distribution {
	return Distribution{kind: gamma, shape: shape, rate: rate}
}

// Exponential returns the exponential distribution, or the flat one if rate is 0.
func Exponential(rate float64) Distribution {
	if rate == 0 {
		return Distribution{}
	}
	return Gamma(1, rate)
}

// LKJ returns the distribution of Lewandowski, Kurowicka and Joe, whose density is det(Ω)^(shape − 1). It has no Potential here.
func LKJ(shape float64) Distribution { return Distribution{kind: lkj, shape: shape} }

// LKJShape returns the shape of an LKJ distribution, and false for any other distribution.
func (d Distribution) LKJShape() (shape float64, ok bool) { return d.shape, d.kind == lkj }

// Flat reports whether the distribution is flat.
func (d Distribution) Flat() bool { return d.kind == flat }

// Positive reports whether the distribution is only for positive numbers.
func (d Distribution) Positive() bool { return d.kind == gamma }

// ExponentialRate returns the rate of an exponential distribution, which is 0 for the flat one, and false for any other distribution.
func (d Distribution) ExponentialRate() (rate float64, ok bool) {
	return d.rate, d == Exponential(d.rate)
}

// deviation returns, for a normal or Student distribution, the standardised distance z of x from the location, and [Distribution.Weight].
func (d Distribution) deviation(x float64) (z, weight float64) {
	z = (x - d.Location) / d.Scale
	if d.DF == 0 {
		return z, 1
	}
	return z, (d.DF + 1) / (d.DF + z*z)
}

// Potential returns the negative log density.
func (d Distribution) Potential(x float64) float64 {
	z, _ := d.deviation(x)
	switch {
	case d.kind == flat:
		return 0
	case d.kind == gamma && d.shape == 1:
		return d.rate * x
	case d.kind == gamma:
		return d.rate*x - (d.shape-1)*math.Log(x)
	case d.DF == 0:
		return z * z / 2
	default:
		return (d.DF + 1) / 2 * math.Log1p(z*z/d.DF)
	}
}

// Slope returns the derivative of Potential.
func (d Distribution) Slope(x float64) float64 {
	switch {
	case d.kind == flat:
		return 0
	case d.kind == gamma && d.shape == 1:
		return d.rate
	case d.kind == gamma:
		return d.rate - (d.shape-1)/x
	default:
		z, weight := d.deviation(x)
		return weight * z / d.Scale
	}
}

// Weight returns the precision, in units of 1/Scale², of the normal distribution whose potential has the same slope at x.
// That is (DF + 1)/(DF + z²) for Student's distribution, and 1 for the normal. No other distribution has a weight.
func (d Distribution) Weight(x float64) float64 {
	_, weight := d.deviation(x)
	return weight
}

// Tail returns the probability that a normal or Student distribution gives to the values beyond x, away from its location.
func (d Distribution) Tail(x float64) float64 {
	z, _ := d.deviation(x)
	if d.DF == 0 {
		return distuv.UnitNormal.Survival(math.Abs(z))
	}
	return distuv.StudentsT{Sigma: 1, Nu: d.DF}.Survival(math.Abs(z))
}

// TailOfPositive returns the lesser of the probabilities below and above x, for the distribution truncated at 0.
func (d Distribution) TailOfPositive(x float64) float64 {
	survival := distuv.Normal{Mu: d.Location, Sigma: d.Scale}.Survival
	switch {
	case d.kind == gamma:
		survival = distuv.Gamma{Alpha: d.shape, Beta: d.rate}.Survival
	case d.DF != 0:
		survival = distuv.StudentsT{Mu: d.Location, Sigma: d.Scale, Nu: d.DF}.Survival
	}
	above := survival(x) / survival(0)
	return min(above, 1-above)
}

// String writes the distribution as Parse reads it.
func (d Distribution) String() string { return d.format("%g") }

// Rounded is String to four digits, for a distribution that was computed.
func (d Distribution) Rounded() string { return d.format("%.4g") }

func (d Distribution) format(verb string) string {
	number := func(v float64) string { return fmt.Sprintf(verb, v) }
	switch {
	case d.kind == flat:
		return "flat"
	case d.kind == lkj:
		return fmt.Sprintf("lkj(%s)", number(d.shape))
	case d.kind == gamma && d.shape == 1:
		return fmt.Sprintf("exponential(%s)", number(d.rate))
	case d.kind == gamma:
		return fmt.Sprintf("gamma(%s, %s)", number(d.shape), number(d.rate))
	case d.DF == 0:
		return fmt.Sprintf("normal(%s, %s)", number(d.Location), number(d.Scale))
	case d.DF == 1:
		return fmt.Sprintf("cauchy(%s, %s)", number(d.Location), number(d.Scale))
	default:
		return fmt.Sprintf("student_t(%s, %s, %s)", number(d.DF), number(d.Location), number(d.Scale))
	}
}

// Code lists the distribution's fields. Stores hold this encoding.
func (d *Distribution) Code(c *codec.Coder) {
	c.Count((*int)(&d.kind))
	c.Require(d.kind <= lkj)
	c.Float(&d.DF, &d.Location, &d.Scale, &d.shape, &d.rate)
}
