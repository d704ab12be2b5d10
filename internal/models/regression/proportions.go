package regression

import (
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
)

// ProportionsAsTrials reads glm's form of a binomial response, in which it is the proportion of successes and the weights are the
// numbers of trials. It returns the design with successes and failures in their place, and true. Any other design is returned as
// it is: a response of only 0 and 1 keeps its weights as frequencies, which give the same posterior.
func ProportionsAsTrials(d *formula.Design, f *family.Family) (*formula.Design, bool, error) {
	// A proportion that was printed to two digits is within roundingError of the true one. No count may be in doubt by more than mostDoubt.
	const roundingError, mostDoubt = 0.005, 0.25
	isFraction := func(y float64) bool { return y > 0 && y < 1 }
	if !f.TakesTrials || d.Weights == nil || d.Failures != nil || d.Response.Kind != table.Numeric || !slices.ContainsFunc(d.Response.Values, isFraction) {
		return d, false, nil
	}
	name, trialsName := d.Response.Name, d.Weights.Name
	successes := &table.Column{Name: name + " * " + trialsName, Kind: table.Numeric}
	failures := &table.Column{Name: fmt.Sprintf("(1 - %s) * %s", name, trialsName), Kind: table.Numeric}
	for row, proportion := range d.Response.Values {
		trials := d.Weights.Values[row]
		count := math.Round(proportion * trials)
		isWhole := trials == math.Trunc(trials) && math.Abs(proportion*trials-count) <= min(roundingError*trials, mostDoubt)
		if proportion < 0 || proportion > 1 || !isWhole {
			return nil, false, fmt.Errorf("%s: the proportion %.80s is %v, which is no whole number of successes in %.80s = %v trials: "+
				"give the counts as cbind(successes, failures), or use --family beta", d.Where(row), name, proportion, trialsName, trials)
		}
		successes.Values, failures.Values = append(successes.Values, count), append(failures.Values, trials-count)
	}
	asTrials := *d
	asTrials.Response, asTrials.Failures, asTrials.Weights = successes, failures, nil
	return &asTrials, true, nil
}
