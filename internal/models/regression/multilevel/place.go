package multilevel

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/initial"
)

// Place implements [initial.Placer]. The global parameters depend on the global coordinates alone, so those are solved for first.
// The effects are then an affine function b = m + A·z of their own coordinates, and z takes the shortest step to the given ones.
func (t namedTarget) Place(x []float64, given []initial.Value) error {
	numGlobal := len(t.global)
	firstEffect, _ := slices.BinarySearchFunc(given, numGlobal, func(v initial.Value, index int) int { return v.Index - index })
	if err := initial.Solve(t, x, numGlobal, given[:firstEffect]); err != nil {
		return err
	}
	if firstEffect == len(given) {
		return nil
	}
	a := t.newEffectsMap(x, given[firstEffect:])
	z := x[numGlobal:]
	wanted, reached := make([]float64, len(a.positions)), make([]float64, len(a.positions))
	for i, v := range given[firstEffect:] {
		wanted[i] = v.Value - a.offset[i]
	}
	a.Times(reached, z)
	before := floats.Distance(wanted, reached, math.Inf(1))

	// Where some sds are tiny, rounding spoils a step, and the next makes up for it.
	// A start needs no great precision, but must not be somewhere else in silence.
	const mostSteps, exactShare, tolerableShare = 5, 1e-10, 1e-4
	remaining := before
	for step := 0; step < mostSteps && remaining > exactShare*before; step++ {
		floats.Add(z, initial.ShortestSolution(a, floats.SubTo(reached, wanted, reached), len(z)))
		a.Times(reached, z)
		remaining = floats.Distance(wanted, reached, math.Inf(1))
	}
	if remaining <= tolerableShare*before {
		return nil
	}
	return errors.New("no point was found that has the given group-level effects")
}

// An effectsMap is the rows of A for some of the effects, at fixed global coordinates.
type effectsMap struct {
	*target
	// positions are those of the effects in the transform's values, and offset is their m.
	positions []int
	offset    []float64
}

func (t *target) newEffectsMap(x []float64, effects []initial.Value) effectsMap {
	t.moveTo(x)
	t.lastX = t.lastX[:0] // the transform is about to be applied elsewhere
	a := effectsMap{target: t, offset: make([]float64, len(effects))}

	// Report lists the terms in the formula's order. Given each value's position in place of the value, it would list these.
	everyPosition := make([]float64, len(t.transform.Values))
	for i := range everyPosition {
		everyPosition[i] = float64(i)
	}
	var reported []float64
	for k := range t.inFormula {
		reported = append(reported, t.transform.OfTerm(k, everyPosition)...)
	}
	for _, v := range effects {
		a.positions = append(a.positions, int(reported[v.Index-len(t.global)]))
	}

	offset := make([]float64, len(effects))
	a.Times(offset, make([]float64, len(x)-len(t.global)))
	a.offset = offset
	return a
}

// Times implements [initial.LinearMap].
func (a effectsMap) Times(dst, z []float64) {
	a.transform.Apply(a.global[:a.reparameterisation.NumCoefficients()], z)
	for i, position := range a.positions {
		dst[i] = a.transform.Values[position] - a.offset[i]
	}
}

// TransposedTimes implements [initial.LinearMap]. The transform's reverse gives Aᵀ·r plus the gradient of its own potential,
// which is what it gives for r = 0.
func (a effectsMap) TransposedTimes(dst, r []float64) {
	byZBeta, ofPotential := a.byGlobal[:a.reparameterisation.NumCoefficients()], make([]float64, len(dst))
	clear(a.byValues)
	a.transform.Reverse(byZBeta, ofPotential, a.byValues)
	clear(a.byValues)
	for i, position := range a.positions {
		a.byValues[position] = r[i]
	}
	a.transform.Reverse(byZBeta, dst, a.byValues)
	floats.Sub(dst, ofPotential)
}
