// Package law holds the distributions that a prior can be.
package law

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A kind is stored, so its numbers must never change.
type kind int

const (
	flat  kind = iota
	bell       // normal or Student
	gamma      // which includes the exponential
	lkj        // of a correlation matrix
)

// A Law is a distribution of one number, up to a constant. The zero Law is flat.
type Law struct {
	kind kind
	// DF is 0 for a normal law.
	DF, Location, Scale float64
	shape, rate         float64
}

// Normal returns the normal law.
func Normal(mean, sd float64) Law { return Law{kind: bell, Location: mean, Scale: sd} }

// Student returns Student's law, or the normal one if df is 0.
func Student(df, location, scale float64) Law {
	return Law{kind: bell, DF: df, Location: location, Scale: scale}
}

// Gamma returns the gamma law.
func Gamma(shape, rate float64) Law { return Law{kind: gamma, shape: shape, rate: rate} }

// Exponential returns the exponential law, or the flat one if rate is 0.
func Exponential(rate float64) Law {
	if rate == 0 {
		return Law{}
	}
	return Gamma(1, rate)
}

// LKJ returns the law of Lewandowski, Kurowicka and Joe, whose density is det(Ω)^(shape − 1). It has no Potential here.
func LKJ(shape float64) Law { return Law{kind: lkj, shape: shape} }

// LKJShape returns the shape from which LKJ makes the law, and whether there is one.
func (l Law) LKJShape() (shape float64, ok bool) { return l.shape, l.kind == lkj }

// Flat reports whether the law is flat.
func (l Law) Flat() bool { return l.kind == flat }

// Positive reports whether the law is only for positive numbers.
func (l Law) Positive() bool { return l.kind == gamma }

// ExponentialRate returns the rate from which Exponential makes the law, and whether there is one.
func (l Law) ExponentialRate() (rate float64, ok bool) { return l.rate, l == Exponential(l.rate) }

// deviation returns, for a bell, the standardised distance from its location, and the precision of the Gaussian that has the same slope there.
func (l Law) deviation(x float64) (z, weight float64) {
	z = (x - l.Location) / l.Scale
	if l.DF == 0 {
		return z, 1
	}
	return z, (l.DF + 1) / (l.DF + z*z)
}

// Potential returns the negative log density.
func (l Law) Potential(x float64) float64 {
	z, _ := l.deviation(x)
	switch {
	case l.kind == flat:
		return 0
	case l.kind == gamma && l.shape == 1:
		return l.rate * x
	case l.kind == gamma:
		return l.rate*x - (l.shape-1)*math.Log(x)
	case l.DF == 0:
		return z * z / 2
	default:
		return (l.DF + 1) / 2 * math.Log1p(z*z/l.DF)
	}
}

// Slope returns the derivative of Potential.
func (l Law) Slope(x float64) float64 {
	switch {
	case l.kind == flat:
		return 0
	case l.kind == gamma && l.shape == 1:
		return l.rate
	case l.kind == gamma:
		return l.rate - (l.shape-1)/x
	default:
		z, weight := l.deviation(x)
		return weight * z / l.Scale
	}
}

// Weight returns, for a normal or Student law, the precision of the Gaussian that has the same slope at x, in units of 1/Scale².
func (l Law) Weight(x float64) float64 {
	_, weight := l.deviation(x)
	return weight
}

// Tail returns, for a normal or Student law, its share that lies beyond x, away from its location.
func (l Law) Tail(x float64) float64 {
	z, _ := l.deviation(x)
	if l.DF == 0 {
		return distuv.UnitNormal.Survival(math.Abs(z))
	}
	return distuv.StudentsT{Sigma: 1, Nu: l.DF}.Survival(math.Abs(z))
}

// String writes the law as Parse reads it.
func (l Law) String() string { return l.format("%g") }

// Rounded is String to four digits, for a law that was computed.
func (l Law) Rounded() string { return l.format("%.4g") }

func (l Law) format(verb string) string {
	number := func(v float64) string { return fmt.Sprintf(verb, v) }
	switch {
	case l.kind == flat:
		return "flat"
	case l.kind == lkj:
		return fmt.Sprintf("lkj(%s)", number(l.shape))
	case l.kind == gamma && l.shape == 1:
		return fmt.Sprintf("exponential(%s)", number(l.rate))
	case l.kind == gamma:
		return fmt.Sprintf("gamma(%s, %s)", number(l.shape), number(l.rate))
	case l.DF == 0:
		return fmt.Sprintf("normal(%s, %s)", number(l.Location), number(l.Scale))
	case l.DF == 1:
		return fmt.Sprintf("cauchy(%s, %s)", number(l.Location), number(l.Scale))
	default:
		return fmt.Sprintf("student_t(%s, %s, %s)", number(l.DF), number(l.Location), number(l.Scale))
	}
}

// Code lists the law's fields. Stores hold this encoding.
func (l *Law) Code(c *codec.Coder) {
	c.Count((*int)(&l.kind))
	c.Require(l.kind <= lkj)
	c.Float(&l.DF, &l.Location, &l.Scale, &l.shape, &l.rate)
}
