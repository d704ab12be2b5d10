package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file finds the two ways in which a flat prior can leave the coefficients without a posterior.

const useProperPrior = "so under a flat prior the posterior is improper: use the default prior"

// checkRank refuses collinear columns under a flat prior. Under any other it describes them, if there are any.
func (p *Problem) checkRank(r triangle) (collinear string, err error) {
	// An overflow in any column spreads to the last.
	if _, norm := r.column(len(p.names) - 1); !vec.Finite(norm) {
		return "", errExtreme
	}
	collinear = p.describeDependence(r)
	if collinear != "" && p.prior.someFlat && p.leavesDependence(r) {
		return "", fmt.Errorf("%s, %s, or drop a column", collinear, useProperPrior)
	}
	return collinear, nil
}

// leavesDependence reports whether some combination of collinear columns is held by no term of the prior.
func (p *Problem) leavesDependence(r triangle) bool {
	held := newTriangle(len(p.names))
	for j, row := range held {
		copy(row, r[j])
	}
	p.prior.addCurvature(held, slices.Concat(p.typical, p.prior.ownGuesses))
	for j := range held {
		if held.dependent(j) {
			return true
		}
	}
	return p.prior.flat()
}

// describeDependence describes the first column that those before it determine, or returns "" if there is none.
func (p *Problem) describeDependence(r triangle) string {
	// leastShare is far above rounding, so that only columns that truly take part are named.
	const leastShare = 1e-6
	if p.rows < len(p.names) {
		return fmt.Sprintf("collinear columns: there are %d coefficients and only %d rows", len(p.names), p.rows)
	}
	for j, name := range p.names {
		if !r.dependent(j) {
			continue
		}
		weights, norm := r.column(j)
		if norm == 0 {
			return fmt.Sprintf("collinear columns: %.80s is 0 in every row", name)
		}
		r.solve(weights)
		for i := range weights {
			_, size := r.column(i)
			weights[i] *= size
		}
		return fmt.Sprintf("collinear columns: %.80s is a linear combination of %s", name, joinNames(p.heaviest(weights, leastShare)))
	}
	return ""
}

// nearlyDependent names the first column that has almost nothing of its own, as the cube of a year has, or returns "".
func (p *Problem) nearlyDependent(r triangle) string {
	// With less than this share, a short warm-up may not learn the metric.
	const leastOwnShare = 1e-6
	for j, name := range p.names {
		if _, norm := r.column(j); math.Abs(r[j][0]) < leastOwnShare*norm {
			return name
		}
	}
	return ""
}

// heaviest lists the entries of x whose weight is at least a share of the greatest.
func (p *Problem) heaviest(weights []float64, share float64) []string {
	greatest := floats.Norm(weights, math.Inf(1))
	var names []string
	for j, w := range weights {
		if math.Abs(w) >= share*greatest {
			names = append(names, p.nameInX(j))
		}
	}
	return names
}

func (p *Problem) nameInX(j int) string {
	if j < len(p.names) {
		return p.names[j]
	}
	return p.family.Parameters[j-len(p.names)].Name
}

func joinNames(names []string) string { return fmt.Sprintf("%.400s", strings.Join(names, ", ")) }

// A separation is the error of the coefficients that predict some responses perfectly.
type separation []string

func (s separation) Error() string {
	return fmt.Sprintf("separation: some responses are predicted perfectly by %s, %s", joinNames(s), useProperPrior)
}

// separated returns the coefficients that the data alone leave unbounded.
func (p *Problem) separated() separation {
	flat := *p
	flat.factor = nil // so that the search shows if collinear columns leave it no step
	flat.prior = prior{someFlat: true, own: p.prior.own, ownGiven: p.prior.ownGiven, ownGuesses: p.prior.ownGuesses}
	names, _ := errors.AsType[separation](flat.fitByScoring(nil))
	return names
}

// checkSeparation asks whether the last step of the search for the mode points along
// a ray on which no row gets less likely. Then the likelihood has no maximum.
func (p *Problem) checkSeparation(step []float64) error {
	const (
		// leastReach tells the two endings apart: at a mode the last step moves no η at all, and along a ray it moves some by about 1.
		leastReach = 0.1
		// harmless is the share of the reach that counts as rounding.
		harmless = 1e-3
		// leastShare leaves out of the message the coefficients that merely drift along.
		leastShare = 0.01
	)
	if !p.prior.someFlat || p.family.SeparationLoss == nil {
		return nil
	}
	if p.prior.flat() && p.ordersPerfectly() {
		return separation(p.names[1:])
	}
	change := make([]float64, p.rows)
	weights := make([]float64, len(step))
	for j, column := range p.columns {
		vec.Axpy(change, step[j], column)
		weights[j] = step[j] * floats.Norm(column, math.Inf(1))
	}
	reach := floats.Norm(change, math.Inf(1))
	if reach < leastReach {
		return nil
	}
	// A ray that a proper law holds back is only long. A law on one coefficient is in its units, and any other in those of η.
	inTheta := append(slices.Clone(step), make([]float64, len(p.prior.own))...)
	for _, t := range p.prior.terms {
		held := t.value(inTheta)
		if t.weights == nil {
			held = weights[t.first]
		}
		if math.Abs(held) > harmless*reach {
			return nil
		}
	}
	for row, y := range p.response {
		if p.family.SeparationLoss(y, change[row]) > harmless*reach {
			return nil
		}
	}
	return separation(p.heaviest(weights, leastShare))
}

// ordersPerfectly reports whether, at the mode of an ordinal model, the predictors put every category above the one before.
// That is separation too, though only ever wider gaps between the thresholds can follow it.
func (p *Problem) ordersPerfectly() bool {
	categories := len(p.family.Categories)
	if categories == 0 {
		return false
	}
	eta := make([]float64, p.rows)
	for j, column := range p.columns {
		vec.Axpy(eta, p.mode[j], column)
	}
	lowest, highest := slices.Repeat([]float64{math.Inf(1)}, categories), slices.Repeat([]float64{math.Inf(-1)}, categories)
	for row, y := range p.response {
		lowest[int(y)] = min(lowest[int(y)], eta[row])
		highest[int(y)] = max(highest[int(y)], eta[row])
	}
	for k := 1; k < categories; k++ {
		if lowest[k] <= highest[k-1] {
			return false
		}
	}
	return true
}
