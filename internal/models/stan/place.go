//go:build !nostan && (linux || darwin) && (amd64 || arm64)

package stan

import (
	"errors"

	"github.com/maltgrid/maltgrid/internal/models/initial"
	"github.com/maltgrid/maltgrid/internal/models/stan/program"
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
	for _, v := range given {
		if v.Index < l.numParameters {
			parameters[v.Index] = v.Value
		}
	}
	if l.unconstrain(model, &parameters[0], &x[0], &l.message) != succeeded {
		return l.locate(l.failure())
	}
	return nil
}
