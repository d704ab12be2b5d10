package multilevel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file is "Identifiability" in docs/methods.md. On the scale of η, the rows have the covariance V = ZΣZᵀ + σ²I, which is
// linear in the variance components. They can be told apart only if their matrices in that sum are linearly independent,
// once the columns of X are projected out. Those matrices are too large to form, so each is represented by its products
// vᵢᵀ·V·vⱼ with some random vectors v, which have the same linear relations with probability 1.

// A component is the matrix of one variance or covariance.
type component struct {
	// products holds vᵢᵀ·V·vⱼ for i ≥ j, in units in which a product of a vector with itself is about 1.
	products []float64
	// group is nil for the residual variance.
	group *group
}

// checkIdentifiable warns of the first set of variance components that the data cannot tell apart.
func (m *model) checkIdentifiable(f *family.Family) (said remark.Remarks) {
	rows := m.population.NumRows()
	if rows == 0 {
		return said
	}
	// A count has a known variance, and repeated observations or trials in a row show theirs.
	hasResidual := f.Name != family.Poisson.Name && !m.hasRepeatedObservations()
	var groups []*group
	withResidual := false
	for _, c := range firstDependent(m.components(hasResidual)) {
		withResidual = withResidual || c.group == nil
		if c.group != nil && !slices.Contains(groups, c.group) {
			groups = append(groups, c.group)
		}
	}
	for _, g := range m.inFormula {
		// lme4's rule also covers effects that only the spacing of a predictor tells from the residuals.
		if groups == nil && hasResidual && f.Link == family.Linear.Link && g.NumEffects() >= rows {
			groups, withResidual = []*group{g}, true
		}
	}
	if groups == nil {
		return said
	}
	var names []string
	for _, g := range groups {
		ofGroup := g.covarianceNames()
		names = slices.Concat(names, ofGroup.SDs, ofGroup.Correlations)
	}
	said.Warnf("the data cannot identify %s, so the prior decides. %s", glm.ListNames(names), explainDependence(groups, withResidual, rows))
	return said
}

// explainDependence gives the likely cause of a dependence among some groups' variance components, and what to do.
func explainDependence(groups []*group, withResidual bool, rows int) string {
	g := groups[len(groups)-1]
	if withResidual {
		return fmt.Sprintf("The %d effects of %.80s, for %d rows, cannot be told from the residuals: let fewer coefficients vary by it.", g.NumEffects(), g.name, rows)
	}
	if len(groups) > 1 {
		return fmt.Sprintf("The terms for %.80s and %.80s describe the same spread: leave one out.", groups[0].name, g.name)
	}
	for c, column := range g.Columns {
		if column != nil && len(g.Columns) > 1 && isConstantWithinLevels(column, g.Term) {
			return fmt.Sprintf("%.80s is constant within each level of %.80s, so no level has a slope of its own: do not let it vary by %[2]s.", g.columns[c], g.name)
		}
	}
	return fmt.Sprintf("The terms for %.80s have more sds and correlations than its levels show beside the predictors: let fewer coefficients vary by it.", g.name)
}

func isConstantWithinLevels[T comparable](column []T, term predictor.Term) bool {
	ofLevel := make([]T, term.Levels)
	for row, level := range term.Level {
		ofLevel[level] = column[row]
	}
	for row, level := range term.Level {
		if ofLevel[level] != column[row] {
			return false
		}
	}
	return true
}

// components returns the residual variance's, if the model has one, and then those of each group.
func (m *model) components(hasResidual bool) (all []component) {
	// n vectors give n(n + 1)/2 products, which must outnumber the components. spareVectors make a chance dependence unlikely.
	const spareVectors = 4
	count, rows := 1, m.population.NumRows()
	for _, g := range m.groups {
		count += g.covariance.Dim()
	}
	random, project := rand.New(rand.NewPCG(1, 1)), m.population.NewProjection()
	vectors := make([][]float64, spareVectors+int(math.Sqrt(2*float64(count))))
	for i := range vectors {
		vectors[i] = make([]float64, rows)
		for row := range rows {
			vectors[i][row] = random.Float64() - 0.5
		}
		project(vectors[i])
	}
	if hasResidual {
		all = append(all, component{products: symmetricProducts(vectors, vectors, 1/float64(rows))})
	}
	for _, g := range m.inFormula {
		// sums[c][i] is Zᵀvᵢ for column c, which is scaled to a length of 1.
		sums := make([][][]float64, len(g.Columns))
		for c, column := range g.conditionedColumns() {
			for _, v := range vectors {
				ofLevels := make([]float64, g.Levels)
				predictor.SumByLevel(ofLevels, g.Level, column, v)
				sums[c] = append(sums[c], ofLevels)
			}
			all = append(all, component{products: symmetricProducts(sums[c], sums[c], 1), group: g})
		}
		for a, b := range g.covariance.Pairs {
			all = append(all, component{products: symmetricProducts(sums[a], sums[b], 1), group: g})
		}
	}
	return all
}

// conditionedColumns returns the group's columns, each with a length of 1 unless it is all zeros. Those that are correlated with
// an intercept are centred first, which changes no set of covariances that the term can have, and keeps a year from looking constant.
func (g *group) conditionedColumns() (columns [][]float64) {
	for _, column := range g.Columns {
		if column == nil {
			column = slices.Repeat([]float64{1}, len(g.Level))
		}
		columns = append(columns, slices.Clone(column))
	}
	for a, b := range g.covariance.Pairs {
		if g.Columns[a] == nil {
			mean, _ := glm.MeanSD(columns[b], nil)
			floats.AddConst(-mean, columns[b])
		}
	}
	for _, column := range columns {
		if length := floats.Norm(column, 2); length > 0 {
			floats.Scale(1/length, column)
		}
	}
	return columns
}

// symmetricProducts returns scale·(aᵢ·bⱼ + aⱼ·bᵢ) for each i ≥ j.
func symmetricProducts(a, b [][]float64, scale float64) (products []float64) {
	for i := range a {
		for j := range i + 1 {
			products = append(products, scale*(vec.Dot(a[i], b[j])+vec.Dot(a[j], b[i])))
		}
	}
	return products
}

// firstDependent returns the first component that is a linear combination of earlier ones, after those that take part in the
// combination. It returns nil if all are independent. It uses Gram–Schmidt orthogonalisation.
func firstDependent(all []component) (dependent []component) {
	// Rounding leaves far less than leastLength of a dependent component, and one row in a million leaves more of an independent one.
	// leastWeight is likewise between rounding and the weight of a component that takes part.
	const leastLength, leastWeight = 1e-9, 1e-4
	// Each orthonormal vector in basis is the combination of the components that has the same index in combinations.
	var basis, combinations [][]float64
	for index, c := range all {
		rest, combination := slices.Clone(c.products), make([]float64, len(all))
		combination[index] = 1
		for k, unit := range basis {
			along := vec.Dot(unit, rest)
			vec.Axpy(rest, -along, unit)
			vec.Axpy(combination, -along, combinations[k])
		}
		length := floats.Norm(rest, 2)
		if length < leastLength {
			for k, weight := range combination {
				if math.Abs(weight) > leastWeight {
					dependent = append(dependent, all[k])
				}
			}
			return dependent
		}
		floats.Scale(1/length, rest)
		floats.Scale(1/length, combination)
		basis, combinations = append(basis, rest), append(combinations, combination)
	}
	return nil
}
