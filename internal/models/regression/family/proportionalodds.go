package family

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// proportionalOdds is cumulativeBlocks under the logit link, where ρ is exp(−gap) whatever η is. That halves the work.
type proportionalOdds struct{ noRest }

func (proportionalOdds) Potential(c *vec.Calculator, rows *Block, eta, aux []float64) (sum float64) {
	category, lower, upper := cuts(rows.Y[0], aux)
	if category > 0 {
		sum += vec.Dot(rows.Weights, Softplus(c, c.Linear(lower, -1, eta)))
	}
	if category <= len(aux) {
		sum += vec.Dot(rows.Weights, Softplus(c, c.Linear(-upper, 1, eta)))
	}
	if category > 0 && category <= len(aux) {
		sum -= rows.Total * math.Log(-math.Expm1(-aux[category-1]))
	}
	return sum
}

func (proportionalOdds) Slopes(c *vec.Calculator, rows *Block, eta, aux, auxGrad []float64) []float64 {
	category, lower, upper := cuts(rows.Y[0], aux)
	// above returns the weighted probability of lying above a cut.
	above := func(cut float64) []float64 { return c.Div(rows.Weights, c.Linear(1, 1, c.Exp(c.Linear(cut, -1, eta)))) }
	switch {
	case category == 0:
		return above(upper)
	case category > len(aux):
		slopes := c.Sub(above(lower), rows.Weights)
		addToGaps(auxGrad, category, -c.Sum(slopes), 0)
		return slopes
	}
	fromLower, fromUpper := c.Sub(above(lower), rows.Weights), above(upper)
	addToGaps(auxGrad, category, -c.Sum(fromLower), -c.Sum(fromUpper))
	auxGrad[category-1] -= rows.Total / math.Expm1(aux[category-1])
	return c.Add(fromLower, fromUpper)
}
