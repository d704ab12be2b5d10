package main

import "math/big"

// A polynomial is its coefficients, the constant first.
type polynomial []float64

// seriesTerms is where a power series is cut off. Later terms are far below rounding on the intervals used here.
const seriesTerms = 24

// economise returns a polynomial of the given degree that is nearly the closest, on
// [low, high], to the power series with the given terms. It cancels each higher power
// with a multiple of Chebyshev's polynomial for that interval, in exact arithmetic.
func economise(degree int, low, high float64, term func(k int) float64) polynomial {
	chebyshev := chebyshevPolynomials(low, high)
	series := make([]*big.Rat, seriesTerms)
	for k := range series {
		series[k] = exact(term(k))
	}
	for n := seriesTerms - 1; n > degree; n-- {
		multiple := new(big.Rat).Quo(series[n], chebyshev[n][n])
		multiple.Neg(multiple)
		for k, c := range chebyshev[n] {
			addProduct(series[k], multiple, c)
		}
	}
	p := make(polynomial, degree+1)
	for k := range p {
		p[k], _ = series[k].Float64()
	}
	return p
}

// chebyshevPolynomials returns the coefficients of T₀(y), T₁(y), … as polynomials in x, where y = slope·x + offset
// maps [low, high] to [−1, 1]. They follow from Tₙ = 2y·Tₙ₋₁ − Tₙ₋₂.
func chebyshevPolynomials(low, high float64) [][]*big.Rat {
	slope, offset := exact(2/(high-low)), exact((low+high)/(low-high))
	chebyshev := [][]*big.Rat{{exact(1)}, {offset, slope}}
	for n := 2; n < seriesTerms; n++ {
		next := make([]*big.Rat, n+1)
		for k := range next {
			next[k] = new(big.Rat)
		}
		for k, c := range chebyshev[n-1] {
			twice := new(big.Rat).Add(c, c)
			addProduct(next[k], twice, offset)
			addProduct(next[k+1], twice, slope)
		}
		for k, c := range chebyshev[n-2] {
			next[k].Sub(next[k], c)
		}
		chebyshev = append(chebyshev, next)
	}
	return chebyshev
}

func exact(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }

// addProduct adds a·b to sum.
func addProduct(sum, a, b *big.Rat) { sum.Add(sum, new(big.Rat).Mul(a, b)) }

// taylor returns cⁿ/n!.
func taylor(c float64, n int) float64 {
	term := 1.0
	for k := 1; k <= n; k++ {
		term *= c / float64(k)
	}
	return term
}

// horner evaluates a polynomial at x.
func (s isa) horner(p precision, x group, coefficients polynomial) group {
	degree := len(coefficients) - 1
	sum := make(group, len(x))
	for i := range sum {
		sum[i] = s.constant(p, coefficients[degree])
	}
	for k := degree - 1; k >= 0; k-- {
		apply(p.fma213, s.constant(p, coefficients[k]), x, sum)
	}
	return sum
}
