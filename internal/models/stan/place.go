//go:build !nostan && (linux || darwin) && (amd64 || arm64)

package stan

import (
	"errors"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/initial"
	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

// Place implements [initial.Placer] as Stan does: the parameters that are not given keep their constrained values.
// Values of transformed parameters and generated quantities are passed over.
func (l *library) Place(x []float64, given []initial.Value) error {
	if l.unconstrain == nil {
		return errors.New("the library has no " + optionalFunction)
	}
	model, err := l.modelThrough(program.Parameters)
	if err != nil {
		return err
	}
	calls.Add(1)
	parameters := make([]float64, l.numParameters)
	if err := l.write(model, parameters, x, withoutTransformed, noRNG); err != nil {
		return err
	}
	given = slices.DeleteFunc(slices.Clone(given), func(v initial.Value) bool { return v.Index >= l.numParameters })
	for _, v := range given {
		parameters[v.Index] = v.Value
	}
	before := slices.Clone(x)
	if l.unconstrain(model, &parameters[0], &x[0], &l.message) == succeeded {
		return nil
	}
	refusal := l.locate(l.failure())
	// The other elements of a simplex, say, must give way to one that is given.
	copy(x, before)
	if l.givesPartOfAVariable(given) && initial.Solve(parametersOf{l, model}, x, len(x), given) == nil {
		return nil
	}
	return refusal
}

func (l *library) givesPartOfAVariable(given []initial.Value) bool {
	variable := func(index int) string { return stanname.Variable(l.names[index]) }
	open := map[string]int{} // the number of each variable's elements that are not given
	for index := range l.numParameters {
		open[variable(index)]++
	}
	for _, v := range given {
		open[variable(v.Index)]--
	}
	return slices.ContainsFunc(given, func(v initial.Value) bool { return open[variable(v.Index)] > 0 })
}

// parametersOf reports the parameters of a model, and nothing else.
type parametersOf struct {
	library *library
	model   uintptr
}

func (p parametersOf) Names() []string { return p.library.names[:p.library.numParameters] }

func (p parametersOf) Report(values, x []float64, _ uint64) {
	calls.Add(1)
	if err := p.library.write(p.model, values, x, withoutTransformed, noRNG); err != nil {
		copy(values, slices.Repeat([]float64{math.NaN()}, len(values)))
	}
}
