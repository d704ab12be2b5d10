// Package family defines the likelihoods that a regression can have. Each is one file, and one line in the list below.
//
// A family says how a response y depends on the linear predictor η and on parameters of the family's own. It knows
// nothing of designs, of priors on coefficients or of samplers: package glm builds a posterior from any family.
package family

import (
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/vec"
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
	// Link names the function of the mean, or of a probability, that η is.
	Link string
	Likelihood
	// Parameters are the family's own. They follow the coefficients in every list of parameters.
	Parameters []Parameter
	// Read checks a response and returns it as numbers. It must not change the response.
	Read func(Response) (Outcome, error)

	// The rest may be left out.

	// withLink returns the likelihood under any of the probabilityLinks, if the family can take them.
	withLink func(probabilityLink) Likelihood
	// Categories are those of an ordered response, in order: see [Family.WithCategories].
	Categories []string
	// HeavyTailed says that a few rows can be fitted ever more closely while the rest pass as outliers, which makes a funnel.
	HeavyTailed bool
	// Counts says that the response is a whole number with no upper bound.
	Counts bool
	// TakesTrials says that the response may be successes and failures.
	TakesTrials bool
	// Transform returns the η that a response stands for, in a family whose η follows the units of the data. The default prior
	// follows the mean and sd of those values. Without it, η is taken to vary by about 1, and to lie near 0 or at Centre.
	Transform func(y float64) float64
	// Centre returns the η that the mean response stands for.
	Centre func(mean float64) float64
	// SeparationLoss says how much a row suffers as η moves without end in the direction of change. At 0 or less the row never
	// gets less likely. With it, separation is found and refused under a flat prior.
	SeparationLoss func(y, change float64) float64
	// FastPath names tuned code that computes this very likelihood. Without one, the likelihood's own blocks are used.
	FastPath FastPath
}

// A Likelihood is the law of one row. Each method takes the values of the family's own parameters.
type Likelihood interface {
	// Potential returns −log p(y | η, own), less any terms that depend on y alone.
	Potential(y, eta float64, own []float64) float64
	// LogConstant returns those terms of log p.
	LogConstant(y float64) float64
	// Gradient returns the derivative of Potential by η, and the information about η: Fisher's, or what y itself gives.
	// It adds the derivatives by the own parameters to ownGrad.
	Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64)
	// Draw returns a random response.
	Draw(eta float64, own []float64, random *rand.Rand) float64
	// Moments returns the mean and the variance of the response. Either may be infinite.
	Moments(eta float64, own []float64) (mean, variance float64)
	// Drawwise returns Potential on the vector path, for a block of draws. own has each parameter's, padded with copies.
	Drawwise(own [][]float64) Drawwise
	// Blockwise returns the sum of Potential over the rows of some blocks, which it may prepare.
	Blockwise(blocks []*Block) Blockwise
}

// A Drawwise gives one row's potential under each of a block of draws, whose predictors for that row are eta.
type Drawwise func(c *vec.Calculator, y float64, eta []float64) []float64

// ofEach returns f of each value.
func ofEach(values []float64, f func(float64) float64) []float64 {
	results := vec.Make[float64](len(values))
	for i, v := range values {
		results[i] = f(v)
	}
	return results
}

// A Block is up to [vec.BlockRows] rows, padded with copies of its first that weigh nothing.
type Block struct {
	Y, Weights []float64
	// Total is the sum of the weights.
	Total float64
	// derived is what a family has computed from Y once and for all.
	derived [2][]float64
}

// A Blockwise is a likelihood on the vector path. It has no scratch space of its own.
type Blockwise interface {
	// Potential returns the weighted sum over one block, less the terms that Rest has.
	Potential(c *vec.Calculator, b *Block, eta, own []float64) float64
	// Slopes returns the derivatives of that by each η, and adds those by the own parameters to ownGrad.
	Slopes(c *vec.Calculator, b *Block, eta, own, ownGrad []float64) []float64
	// Rest returns the terms that lack η, summed over all blocks, and adds their derivatives to ownGrad.
	Rest(own, ownGrad []float64) float64
}

// noRest is the Rest of a likelihood that has none.
type noRest struct{}

func (noRest) Rest(_, _ []float64) float64 { return 0 }

func totalWeight(blocks []*Block) (total float64) {
	for _, b := range blocks {
		total += b.Total
	}
	return total
}

// derive sets one of each block's derived columns to f(y).
func derive(blocks []*Block, column int, f func(y float64) float64) {
	for _, b := range blocks {
		b.derived[column] = ofEach(b.Y, f)
	}
}

// LogDensity returns log p(y | η, own).
func (f *Family) LogDensity(y, eta float64, own []float64) float64 {
	return f.LogConstant(y) - f.Potential(y, eta, own)
}

// A Parameter is a positive parameter of a family's own. It is sampled as its logarithm.
type Parameter struct {
	Name string
	// Meaning describes it in a message.
	Meaning string
	// Prior returns its default law and a typical value, given the family's scale.
	Prior func(scale float64) (prior law.Law, typical float64)
	// MayBeFlat says that the data alone can bound it. If not, it keeps its prior when the coefficients' is flat.
	MayBeFlat bool
}

// precisionPrior is for a shape or a precision. Real ones range from below 1 to the millions, and its tail lets any of them through.
func precisionPrior(float64) (prior law.Law, typical float64) {
	const scale = 10
	return law.Student(1, 0, scale), scale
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

// All returns the families.
func All() []*Family { return slices.Clone(all) }

// Names returns each family's own name.
func Names() []string {
	var names []string
	for _, f := range all {
		names = append(names, f.Name)
	}
	return names
}
