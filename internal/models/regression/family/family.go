// Package family defines the likelihoods that a regression can have. Each is one file, and one line in the list below.
//
// A family gives the density f(y | η, α) of equation (R2) in docs/methods.md, where y is a response, η its linear
// predictor, and α the family's auxiliary parameters, such as σ. In the code α is called aux. A family knows nothing of
// designs, of priors on slopes or of samplers: package glm builds a posterior from any family.
package family

import (
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
)

var all = []*Family{
	&Logistic,
	&Linear,
	&Poisson,
	&NegativeBinomial,
	&Student,
	&Gamma,
	&Beta,
	&Ordinal,
}

// A Family is a likelihood, with what a user must be told about it.
type Family struct {
	// Name is stored with runs, so it must never change. Aliases are what other tools call the family.
	Name    string
	Aliases []string
	// Link names the link function, which takes the mean or a probability to η.
	Link string
	Likelihood
	// Auxiliary describes the auxiliary parameters, in the order in which they are sampled.
	Auxiliary []Parameter
	// read checks a response and returns it as numbers. It must not change the response.
	read func(Response) (Outcome, error)

	// A family may leave out the remaining fields.

	// withLink returns the likelihood under any of the probabilityLinks, if the family can take them.
	withLink func(probabilityLink) Likelihood
	// categories holds the labels of an ordered response, from the lowest: see [Family.WithCategories].
	categories []string
	// HeavyTailed says that a few rows can be fitted ever more closely while the rest pass as outliers, which makes a funnel.
	// The variance of such a family may be infinite, and its first auxiliary parameter is a scale.
	HeavyTailed bool
	// Counts says that the response is a whole number with no upper bound.
	Counts bool
	// TakesTrials says that the response may be successes and failures.
	TakesTrials bool
	// Transform puts one response on the scale of η, in a family whose η follows the units of the data.
	// The default prior takes its centre m and its scale s from the transformed responses. Without Transform, s is 1,
	// and m comes from [Family.Centres], which knows of counts and of the probabilityLinks.
	Transform func(y float64) float64
	// SeparationLoss returns the rate at which a row's potential rises in the limit, as η moves without end by multiples of change.
	// At 0 or less the row never gets less likely. With SeparationLoss, separation is found and refused under a flat prior.
	SeparationLoss func(y, change float64) float64
	// FastPath names tuned code that computes this very likelihood. Without one, [Likelihood.Blockwise] is used.
	FastPath FastPath
}

// Read checks a response and returns it as numbers. It also returns the family as it is for that response, since the
// number of parameters may depend on it.
func (f *Family) Read(r Response) (*Family, Outcome, error) {
	outcome, err := f.read(r)
	if outcome.categories != nil {
		f = f.WithCategories(outcome.categories)
	}
	return f, outcome, err
}

// A Likelihood is the distribution of one row's response.
type Likelihood interface {
	// Potential returns −log f(y | η, α), less any terms that depend on y alone.
	Potential(y, eta float64, aux []float64) float64
	// LogConstant returns the terms of log f that depend on y alone. So log f is LogConstant less Potential.
	LogConstant(y float64) float64
	// Gradient returns the derivative of Potential by η, and the expected or the observed information about η.
	// It adds the derivatives by α to auxGrad.
	Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64)
	// Draw returns a random response.
	Draw(eta float64, aux []float64, random *rand.Rand) float64
	// Moments returns the mean and the variance of the response. Either may be infinite.
	Moments(eta float64, aux []float64) (mean, variance float64)
	// Drawwise returns Potential on the vector path, for one row under a block of draws.
	// aux holds the draws of each auxiliary parameter, padded with copies.
	Drawwise(aux [][]float64) Drawwise
	// Blockwise returns the sum of Potential over the rows of some blocks, on the vector path. It may set the blocks' derived columns.
	Blockwise(blocks []*Block) Blockwise
}

// A Parameter is an auxiliary parameter. It is positive, and is sampled as its logarithm.
type Parameter struct {
	Name string
	// Meaning describes the parameter in a message.
	Meaning string
	// Prior returns the parameter's default prior and a typical value, given the scale s of the default prior.
	Prior func(scale float64) (prior distribution.Distribution, typical float64)
	// MayBeFlat says that the data alone can bound the parameter. If not, it keeps its prior when that of the coefficients is flat.
	MayBeFlat bool
}

// precisionPrior is the default prior of a shape or a precision: a half-Cauchy, whose tail allows the values of real
// data, which range from below 1 to the millions.
func precisionPrior(float64) (prior distribution.Distribution, typical float64) {
	const scale = 10
	return distribution.Student(1, 0, scale), scale
}

// A FastPath is tuned code for one likelihood.
type FastPath int

// The fast paths.
const (
	NoFastPath   FastPath = iota
	LogitKernel           // fused kernels for unweighted 0 and 1 under the logit link
	LogKernel             // fused kernels for unweighted Poisson counts under the log link
	LeastSquares          // the rows reduced to one triangular matrix, for normal errors
)

// Names returns the name of each family, without its aliases.
func Names() []string {
	var names []string
	for _, f := range all {
		names = append(names, f.Name)
	}
	return names
}
