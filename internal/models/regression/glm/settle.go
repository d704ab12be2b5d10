package glm

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// defaultWidth is the sd of the default prior, in units of the family's scale for each sd of a predictor. It is rstanarm's.
const defaultWidth = 2.5

// meanSD is exact for a constant, and gives a single value no spread.
func meanSD(x []float64) (mean, sd float64) {
	if !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] }) {
		return x[0], 0
	}
	return stat.MeanStdDev(x, nil)
}

// settlePrior turns the user's choice into numbers.
func (p *Problem) settlePrior(choice Prior, intercept bool) error {
	location, scale := 0.0, 1.0
	if p.family.Scale != nil {
		var err error
		location, scale, err = p.family.Scale(p.response)
		if err != nil {
			return err
		}
	}
	for _, own := range p.family.Parameters {
		mean := own.PriorMean(scale)
		rate := 1 / mean
		if choice.flat && own.MayBeFlat {
			rate = 0
		}
		p.prior.ownRates = append(p.prior.ownRates, rate)
		p.prior.ownGuesses = append(p.prior.ownGuesses, mean)
	}
	if choice.flat {
		return nil
	}
	p.prior.df = choice.df
	p.prior.location = slices.Repeat([]float64{choice.location}, len(p.names))
	p.prior.scale = slices.Repeat([]float64{choice.scale}, len(p.names))
	if choice.isDefault() {
		p.scalePriorToData(location, scale, intercept)
	}
	return nil
}

// scalePriorToData sets the default prior, given where η lies and how widely it ranges.
func (p *Problem) scalePriorToData(location, scale float64, intercept bool) {
	means := make([]float64, len(p.columns))
	for j, column := range p.columns {
		mean, sd := meanSD(column)
		if sd == 0 {
			sd = 1
		}
		means[j] = mean
		p.prior.scale[j] = defaultWidth * scale / sd
	}
	if !intercept {
		return
	}
	p.prior.centre = means
	p.prior.location[0] = location
	if p.family.Scale != nil && p.offset != nil {
		p.prior.location[0] -= stat.Mean(p.offset, nil)
	}
}

// describePrior returns a sentence that gives the prior in force.
func (p *Problem) describePrior(choice Prior) string {
	var laws []string
	switch {
	case choice.flat:
		laws = []string{"flat on the coefficients"}
	case choice.isDefault():
		laws = p.describeDefaultPrior()
	case choice.df != 0:
		laws = []string{fmt.Sprintf("every coefficient ~ student_t(%g, %g, %g)", choice.df, choice.location, choice.scale)}
	default:
		laws = []string{fmt.Sprintf("every coefficient ~ normal(%g, %g)", choice.location, choice.scale)}
	}
	for k, own := range p.family.Parameters {
		if rate := p.prior.ownRates[k]; rate == 0 {
			laws[0] += fmt.Sprintf(" and on %s > 0", own.Name)
		} else {
			laws = append(laws, fmt.Sprintf("%s ~ exponential(%.4g)", own.Name, rate))
		}
	}
	return "Prior: " + strings.Join(laws, "; ") + "."
}

func (p *Problem) describeDefaultPrior() (laws []string) {
	// mostListed keeps the note to a paragraph.
	const mostListed = 40
	for j, name := range p.names[:min(len(p.names), mostListed)] {
		if j == 0 && p.prior.centre != nil {
			name += " at the predictors' means"
		}
		laws = append(laws, fmt.Sprintf("%s ~ normal(%.4g, %.4g)", name, p.prior.location[j], p.prior.scale[j]))
	}
	if len(p.names) > mostListed {
		laws = append(laws, "the rest scaled likewise")
	}
	return laws
}
