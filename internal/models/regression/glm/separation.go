package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A separation is the error that the likelihood has no maximum, because some responses are predicted perfectly.
// It holds the names of the coefficients that can grow without end.
type separation []string

func (s separation) Error() string {
	return fmt.Sprintf("separation: some responses are predicted perfectly by %s, %s", joinNames(s), useProperPrior)
}

// separated returns the coefficients that the data alone leave unbounded, which it finds by a search under a flat prior.
func (m *model) separated() separation {
	flat := *m
	flat.prior.terms, flat.prior.given = nil, nil
	flat.prior.someFlat = true
	_, err := flat.findModeByScoring(nil)
	names, _ := errors.AsType[separation](err)
	return names
}

// checkSeparation asks whether the last step of a search that ended at x points along
// a ray on which no row gets less likely. If so, the likelihood has no maximum.
func (m *model) checkSeparation(x, step []float64) error {
	const (
		// leastReach tells the two endings apart: at a mode the last step moves no η at all, and along a ray it moves some by about 1.
		leastReach = 0.1
		// harmless is the share of the greatest change in η that counts as rounding.
		harmless = 1e-3
		// leastShare leaves out of the message the coefficients that change η by very little.
		leastShare = 0.01
	)
	if !m.prior.someFlat || m.family.SeparationLoss == nil {
		return nil
	}
	if m.prior.flat() && m.ordersPerfectly(x) {
		return separation(m.names[1:])
	}
	change := m.xTimes(step)
	reach := floats.Norm(change, math.Inf(1))
	if reach < leastReach {
		return nil
	}
	// reachOf holds the most by which the step of each coefficient changes any η.
	reachOf := make([]float64, len(step))
	for j, column := range m.design.X {
		reachOf[j] = step[j] * floats.Norm(column, math.Inf(1))
	}
	// A ray along which some proper term of the prior changes is only long, and not endless.
	// A term on a weighted sum is in the units of η already.
	stepInTheta := append(slices.Clone(step), make([]float64, len(m.prior.aux))...)
	for _, t := range m.prior.terms {
		changeInTerm := t.value(stepInTheta)
		if t.weights == nil {
			changeInTerm = reachOf[t.first]
		}
		if math.Abs(changeInTerm) > harmless*reach {
			return nil
		}
	}
	for row, y := range m.y {
		if m.family.SeparationLoss(y, change[row]) > harmless*reach {
			return nil
		}
	}
	return separation(m.heaviest(reachOf, leastShare))
}

// ordersPerfectly is [family.Family.OrdersPerfectly] at x.
func (l *likelihood) ordersPerfectly(x []float64) bool {
	return l.family.OrdersPerfectly(l.y, func() []float64 { return l.xTimes(x) })
}
