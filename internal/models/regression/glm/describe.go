package glm

import (
	"fmt"
	"strings"
)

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
	if p.prior.joint != nil {
		laws[0] = "weak on the fitted values, with correlated coefficients whose margins are " + laws[0]
	}
	return laws
}
