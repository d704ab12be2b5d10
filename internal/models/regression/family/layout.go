package family

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Layout relates the parameters that are sampled, θ = (β, α), to those that are reported and stored. There are as many of each.
//
// Most families report θ as it is. The ordinal family reports thresholds in place of its intercept and its auxiliary
// parameters, by equation (R3) of docs/methods.md. No other package needs to know which is which.
type Layout interface {
	// Coefficients names the entries of β for messages, given the names of the model matrix's columns.
	// It refuses a model matrix that the family cannot have.
	Coefficients(columns []string, hasIntercept bool) ([]string, error)
	// Names returns the names of the reported parameters, given those of the coefficients.
	Names(coefficients []string) []string
	// ReportedAuxiliary returns the auxiliary parameters that are reported as they are, and so can be given a prior by name.
	// They come first in α, and last among the reported parameters.
	ReportedAuxiliary() []Parameter

	// Report turns θ into the reported parameters, in place.
	Report(theta []float64)
	// Recover is the inverse of Report, for a column of draws of each reported parameter. The results may share those columns.
	Recover(reported [][]float64) (beta, aux [][]float64)
	// ReportPredictor turns draws of η into the linear predictor that is shown to users, in place, given the same draws of β.
	ReportPredictor(eta []float64, beta [][]float64)

	// Intercepts names the reported parameters that take the prior of the class "intercept", in a model that has an intercept.
	Intercepts(coefficients []string) []string
	// InterceptWeights returns w such that wᵀθ is number k of the Intercepts, where the model matrix's columns have the given
	// values. If at is nil, every predictor is 0. A nil result stands for the first entry of θ alone.
	InterceptWeights(k int, at []float64, coefficients int) []float64
	// InterceptPrior returns the default prior of one of the Intercepts, given its centre on the scale of Xβ.
	InterceptPrior(centre, width float64) distribution.Distribution
}

// Layout returns the layout of the family's parameters.
func (f *Family) Layout() Layout {
	if f.categories != nil {
		return thresholdLayout{f}
	}
	return directLayout{f}
}

// directLayout reports the coefficients and then the auxiliary parameters, as they are sampled.
type directLayout struct{ family *Family }

func (directLayout) Coefficients(columns []string, _ bool) ([]string, error) { return columns, nil }

func (l directLayout) Names(coefficients []string) []string {
	names := slices.Clone(coefficients)
	for _, parameter := range l.family.Auxiliary {
		names = append(names, parameter.Name)
	}
	return names
}

func (l directLayout) ReportedAuxiliary() []Parameter { return l.family.Auxiliary }

func (directLayout) Report([]float64) {}

func (l directLayout) Recover(reported [][]float64) (beta, aux [][]float64) {
	coefficients := len(reported) - len(l.family.Auxiliary)
	return reported[:coefficients], reported[coefficients:]
}

func (directLayout) ReportPredictor([]float64, [][]float64) {}

func (directLayout) Intercepts(coefficients []string) []string { return coefficients[:1] }

func (directLayout) InterceptWeights(_ int, at []float64, _ int) []float64 { return at }

func (directLayout) InterceptPrior(centre, width float64) distribution.Distribution {
	return distribution.Normal(centre, width)
}

// thresholdLayout reports the slopes, and then the thresholds ζₖ = −β₀ + α₁ + … + αₖ.
type thresholdLayout struct{ family *Family }

// Coefficients names the intercept after the first threshold, which is its negative.
func (l thresholdLayout) Coefficients(columns []string, hasIntercept bool) ([]string, error) {
	if !hasIntercept {
		return nil, errors.New("an ordinal model has thresholds in place of the intercept, and cannot do without: take the 0 or -1 out of the formula")
	}
	first, slopes := l.family.thresholds()[0], columns[1:]
	if slices.Contains(slopes, first) {
		return nil, fmt.Errorf("duplicate name: a coefficient is called %q, as a threshold is; rename the column", first)
	}
	return slices.Concat([]string{first}, slopes), nil
}

func (l thresholdLayout) Names(coefficients []string) []string {
	return slices.Concat(coefficients[1:], l.family.thresholds())
}

func (thresholdLayout) ReportedAuxiliary() []Parameter { return nil }

// numSlopes returns the number of slopes in a model that has so many parameters.
func (l thresholdLayout) numSlopes(parameters int) int {
	return parameters - len(l.family.Auxiliary) - 1
}

func (l thresholdLayout) Report(theta []float64) {
	intercept, slopes := theta[0], l.numSlopes(len(theta))
	copy(theta[:slopes], theta[1:])
	thresholds := theta[slopes:]
	thresholds[0] = -intercept
	floats.CumSum(thresholds, thresholds)
}

func (l thresholdLayout) Recover(reported [][]float64) (beta, aux [][]float64) {
	slopes := l.numSlopes(len(reported))
	thresholds := reported[slopes:]
	draws := len(thresholds[0])
	intercept := floats.ScaleTo(make([]float64, draws), -1, thresholds[0])
	for k := 1; k < len(thresholds); k++ {
		aux = append(aux, floats.SubTo(make([]float64, draws), thresholds[k], thresholds[k-1]))
	}
	return slices.Concat([][]float64{intercept}, reported[:slopes]), aux
}

// ReportPredictor takes the intercept out of η, since users know it as a threshold.
func (thresholdLayout) ReportPredictor(eta []float64, beta [][]float64) { vec.Axpy(eta, -1, beta[0]) }

func (l thresholdLayout) Intercepts([]string) []string { return l.family.thresholds() }

// InterceptWeights gives threshold k as the sum of the gaps below it, less Xβ at the given predictors.
func (thresholdLayout) InterceptWeights(k int, at []float64, coefficients int) []float64 {
	weights := make([]float64, coefficients)
	vec.Axpy(weights[:len(at)], -1, at)
	weights[0] = -1
	return append(weights, slices.Repeat([]float64{1}, k)...)
}

func (thresholdLayout) InterceptPrior(centre, width float64) distribution.Distribution {
	// thresholdDF lets the thresholds of rare categories lie far out. It is brms's.
	const thresholdDF = 3
	// 0 − centre is +0 for a centre of 0, where −centre would be printed as "-0".
	return distribution.Student(thresholdDF, 0-centre, width)
}
