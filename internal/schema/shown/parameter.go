package shown

import (
	"cmp"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// A Parameter is the summary of one parameter.
type Parameter struct {
	Name       string  `json:"name"`
	Mean       Number  `json:"mean"`
	SD         Number  `json:"sd"`
	Q5         Number  `json:"q5"`
	Q50        Number  `json:"q50"`
	Q95        Number  `json:"q95"`
	MCSEMean   Number  `json:"mcse_mean"`
	MCSESD     Number  `json:"mcse_sd"`
	Rhat       Number  `json:"rhat"`
	NestedRhat *Number `json:"nested_rhat,omitempty"`
	ESSBulk    Number  `json:"ess_bulk"`
	ESSTail    Number  `json:"ess_tail"`
	ESSMean    Number  `json:"ess_mean"`
	ESSVar     Number  `json:"ess_var"`
	// Constant parameters play no part in the verdict.
	Constant bool `json:"constant,omitempty"`
	// Unjudged marks a value that the model derives, and that plays no part in it either. The cell's notes say why.
	// The released clients turn every field of a parameter that they do not know into a number, so none may be text.
	Unjudged bool `json:"unjudged,omitempty"`
	// Quantiles holds the quantiles that a view asked for.
	// Derived marks a quantity from --derive, which is not a parameter of the model.
	Quantiles []Quantile `json:"quantiles,omitempty"`
	Derived   bool       `json:"derived,omitempty"`
}

// DecisiveRhat is the R-hat that the verdict rests on: the nested one, if there is one.
func (p Parameter) DecisiveRhat() Number {
	if p.NestedRhat != nil {
		return *p.NestedRhat
	}
	return p.Rhat
}

// ESS is the smaller of the bulk and tail ESS. A discrete quantity may have no tail ESS.
func (p Parameter) ESS() Number {
	if p.ESSTail < p.ESSBulk {
		return p.ESSTail
	}
	return p.ESSBulk
}

// Judged reports whether the parameter plays a part in the verdict.
func (p Parameter) Judged() bool { return !p.Constant && !p.Unjudged }

// Passes reports whether the parameter meets the thresholds, or is not judged by them.
func (p Parameter) Passes() bool {
	return !p.Judged() || p.DecisiveRhat() <= convergence.MaxRhat && p.ESS() >= convergence.MinESS
}

// Least returns the least of a figure over the parameters that are judged. The result is undefined if any parameter's figure is.
func Least(parameters []Parameter, figure func(Parameter) Number) Number {
	return fold(parameters, figure, math.Min)
}

// Greatest returns the greatest of a figure over the parameters that are judged, and is undefined when [Least] is.
func Greatest(parameters []Parameter, figure func(Parameter) Number) Number {
	return fold(parameters, figure, math.Max)
}

func fold(parameters []Parameter, figure func(Parameter) Number, pick func(a, b float64) float64) Number {
	result, first := nullable.Undefined(), true
	for _, p := range parameters {
		switch {
		case !p.Judged():
		case first:
			result = figure(p)
			first = false
		default:
			result = Number(pick(float64(result), float64(figure(p))))
		}
	}
	return result
}

// WorstFirst returns the indices of the parameters: those whose chains disagree first, by R-hat, and then the rest by ESS.
func WorstFirst(parameters []Parameter) []int {
	const unmixed, mixed, unjudged = 0, 1, 2
	key := func(p Parameter) (class int, order Number) {
		switch {
		case !p.Judged():
			return unjudged, 0
		case p.DecisiveRhat() <= convergence.MaxRhat:
			return mixed, p.ESS()
		default:
			return unmixed, -p.DecisiveRhat()
		}
	}
	indices := make([]int, len(parameters))
	for i := range indices {
		indices[i] = i
	}
	slices.SortStableFunc(indices, func(a, b int) int {
		classA, orderA := key(parameters[a])
		classB, orderB := key(parameters[b])
		return cmp.Or(cmp.Compare(classA, classB), cmp.Compare(orderA, orderB))
	})
	return indices
}
