package glm

import (
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Collinear columns are one of two ways in which a flat prior can leave the posterior improper. The other is separation.

const useProperPrior = "so under a flat prior the posterior is improper: use the default prior"

// checkRank refuses collinear columns under a flat prior. Under any other prior it describes them, or returns "" if there are none.
func (m *model) checkRank() (collinear string, err error) {
	// An overflow in any column spreads to the last.
	if _, norm := m.qr.column(len(m.names) - 1); !vec.Finite(norm) {
		return "", errExtreme
	}
	collinear = m.describeDependence()
	if collinear != "" && m.prior.someFlat && m.priorLeavesDependence() {
		return "", fmt.Errorf("%s, %s, or drop a column", collinear, useProperPrior)
	}
	return collinear, nil
}

// priorLeavesDependence reports whether XᵀX plus the prior's precision is still singular, for columns that are collinear.
func (m *model) priorLeavesDependence() bool {
	withPrior := newTriangle(len(m.names))
	for j, row := range withPrior {
		copy(row, m.qr[j])
	}
	m.prior.addCurvature(withPrior, slices.Concat(m.prior.centre, m.prior.auxStart))
	for j := range withPrior {
		if withPrior.dependent(j) {
			return true
		}
	}
	return m.prior.flat()
}

// describeDependence describes the first column that is a linear combination of those before it, or returns "" if there is none.
func (l *likelihood) describeDependence() string {
	// leastShare is far above rounding, so that only columns that truly take part are named.
	const leastShare = 1e-6
	if l.NumRows() < len(l.names) {
		return fmt.Sprintf("collinear columns: there are %d coefficients and only %d rows", len(l.names), l.NumRows())
	}
	for j, name := range l.names {
		if !l.qr.dependent(j) {
			continue
		}
		weights, norm := l.qr.column(j)
		if norm == 0 {
			return fmt.Sprintf("collinear columns: %.80s is 0 in every row", name)
		}
		l.qr.solve(weights)
		for i := range weights {
			_, size := l.qr.column(i)
			weights[i] *= size
		}
		return fmt.Sprintf("collinear columns: %.80s is a linear combination of %s", name, joinNames(l.heaviest(weights, leastShare)))
	}
	return ""
}

// nearlyDependent names the first column that those before it almost determine, such as the cube of a year, or returns "".
func (l *likelihood) nearlyDependent() string {
	// Where regressing a column on the earlier ones leaves less than this share of its norm, a short warm-up may not learn the metric.
	const leastResidualShare = 1e-6
	for j, name := range l.names {
		if _, norm := l.qr.column(j); math.Abs(l.qr[j][0]) < leastResidualShare*norm {
			return name
		}
	}
	return ""
}
