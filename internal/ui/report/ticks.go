package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

const (
	// mostTickSteps is how many steps an axis may span, which leaves room for six ticks.
	mostTickSteps = 5.5
	// tickCandidates is one more than that, and ends the search where a step is too small to change a value.
	tickCandidates = 7
	// tickDigits is few enough to hide the rounding in a product such as 3 × 0.1.
	tickDigits = 10
)

// roundTicks puts up to six ticks at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := tickStep(high - low)
	rounding := step / 1e6 // so that a tick at the very end is not lost
	first := math.Ceil(low / step)
	for i := range tickCandidates {
		if v := (first + float64(i)) * step; v <= high+rounding {
			label := strconv.FormatFloat(withoutNegativeZero(v), 'g', tickDigits, 64)
			ticks = append(ticks, plot.Tick{Value: min(v, high), Label: label})
		}
	}
	return ticks
}

// tickStep returns the smallest round step that covers a span in mostTickSteps.
func tickStep(span float64) float64 {
	step := math.Pow(10, math.Floor(math.Log10(span/mostTickSteps)))
	for _, factor := range []float64{2, 2.5, 2} { // from 1 to 2, 5 and 10
		if span/step > mostTickSteps {
			step *= factor
		}
	}
	return step
}

// withoutNegativeZero turns −0 into 0, as adding 0 does.
func withoutNegativeZero(v float64) float64 { return v + 0 }
