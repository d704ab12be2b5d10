// Package family defines the likelihoods that a regression can have. Each is one file, and one line in the list below.
//
// A family says how a response y depends on the linear predictor η and on parameters of the family's own. It knows
// nothing of designs, of priors on coefficients or of samplers: package glm builds a posterior from any family.
package family

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

var all = []*Family{
	&Logistic,
	&Linear,
	&Poisson,
}

// A Family is a likelihood, with what a user must be told about it.
type Family struct {
	// Name is stored with runs, so it must never change. Aliases are what other tools call the family.
	Name    string
	Aliases []string
	Likelihood
	// Parameters are the family's own. They follow the coefficients in every list of parameters.
	Parameters []Parameter
	// Read checks a response and returns it as the numbers y, with notes on how it was read. It must not change the response.
	Read func(Response) (y []float64, notes []string, err error)

	// The rest may be left out.

	// Link returns the η that a response stands for, in a family whose η has the units of the data. The default prior
	// follows the mean and sd of those values. Without it, η is taken to lie near 0 and to vary by about 1.
	Link func(y float64) float64
	// SeparationLoss says how much a row suffers as η moves without end in the direction of change. At 0 or less the row never
	// gets less likely. With it, separation is found and refused under a flat prior.
	SeparationLoss func(y, change float64) float64
	// FastPath names tuned code that computes this very likelihood. Without one, rows are evaluated one by one.
	FastPath FastPath
}

// A Likelihood is the law of one row. Each method takes the values of the family's own parameters.
type Likelihood interface {
	// Potential returns −log p(y | η, own), less any terms that depend on y alone.
	Potential(y, eta float64, own []float64) float64
	// LogConstant returns those terms of log p.
	LogConstant(y float64) float64
	// Gradient returns the derivative of Potential by η, and the Fisher information about η, which does not depend on y.
	// It adds the derivatives by the own parameters to ownGrad.
	Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64)
	// Draw returns a random response.
	Draw(eta float64, own []float64, random *rand.Rand) float64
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
	// PriorMean returns the mean of its exponential prior, given the family's scale.
	PriorMean func(scale float64) float64
	// MayBeFlat says that the data alone can bound it. If not, it keeps its prior when the coefficients' is flat.
	MayBeFlat bool
}

// A FastPath is tuned code for one likelihood.
type FastPath int

// The fast paths.
const (
	RowByRow     FastPath = iota // none
	LogitKernel                  // vector kernels for 0 and 1 under the logit link
	LogKernel                    // vector kernels for Poisson counts under the log link
	LeastSquares                 // the rows reduced to one triangular matrix, for normal errors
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

// Named returns the family that has the given name or alias, in any letter case.
func Named(name string) (*Family, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	known := Names()
	for _, f := range all {
		if name == f.Name || slices.Contains(f.Aliases, name) {
			return f, nil
		}
		known = append(known, f.Aliases...)
	}
	if advice := suggest.Advice(suggest.Family, name, known); advice != "" {
		return nil, fmt.Errorf("unknown family %.80q: %s (--family takes %s)", name, advice, suggest.OneOf(Names()))
	}
	return nil, suggest.Unknown(suggest.Family, name, Names())
}
