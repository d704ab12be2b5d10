package effects

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Variances are the variance parameters that a map depends on, or else the derivatives of Φ by them.
type Variances struct {
	// Residual is the r of (M5): the residual variance over its value at the reference point.
	Residual float64
	// Lambdas holds the factor Λ of each term's covariance.
	Lambdas []covariance.Factor
}

// A Transform applies a [Map]: steps 3 to 5 of "Multilevel models" in docs/methods.md. It is not safe for concurrent use.
type Transform struct {
	*Map
	// Variances must be set before Apply. The caller writes into the Lambdas that are there, and must not replace them.
	Variances Variances
	// Values is the result of Apply: v = (δ, b).
	Values []float64
	// ByVariances is a result of Reverse.
	ByVariances Variances

	// starts holds the index in v of each term's first effect, and then the length of v.
	starts []int
	// components holds the variance components, in the order that components.go gives.
	components, byComponents []float64
	// zBeta, betweenRatio and ratio hold the z, ρ and ρ̃ of (M6) for each direction, at the last Apply.
	zBeta, betweenRatio, ratio []float64
	work                       []stageWork
	calculator                 vec.Calculator
}

// A stageWork holds what one term keeps from Apply for Potential and Reverse, and its scratch space.
// Each []float64 has an entry for each unit, and all but unpadded are padded.
type stageWork struct {
	conditional *conditional
	h, z        [][]float64
	rho         []float64
	byH         [][]float64
	byRho       []float64

	// ofUnits holds the units' effects in Apply, and the derivatives by them in Reverse. ofBlock holds one block of that.
	ofUnits, ofBlock [][]float64
	// unpadded has room for all the term's effects, and ofLevels for one column.
	unpadded, ofLevels []float64
}

// NewTransform returns a transform for one goroutine.
func (m *Map) NewTransform() *Transform {
	m.tiledOnce.Do(m.tile)
	n := m.NumCoefficients()
	t := &Transform{Map: m, starts: []int{n}, zBeta: make([]float64, n), betweenRatio: make([]float64, n), ratio: make([]float64, n)}
	t.components = make([]float64, numComponentsFinerThan(beforeAllTerms, m.widths()))
	t.byComponents = make([]float64, len(t.components))
	for k := range m.stages {
		levels, width := m.Shape(k)
		t.starts = append(t.starts, t.starts[k]+levels*width)
		lambda := covariance.NewFactor(width)
		t.Variances.Lambdas = append(t.Variances.Lambdas, lambda)
		t.ByVariances.Lambdas = append(t.ByVariances.Lambdas, covariance.NewFactor(width))
		w := stageWork{conditional: newConditional(lambda), unpadded: make([]float64, levels*width), ofBlock: make([][]float64, width)}
		for _, columns := range []*[][]float64{&w.h, &w.z, &w.ofUnits, &w.byH} {
			*columns = paddedColumns(width, levels)
		}
		for _, column := range []*[]float64{&w.rho, &w.byRho, &w.ofLevels} {
			*column = vec.Make[float64](vec.Padded(levels))
		}
		t.work = append(t.work, w)
	}
	t.Values = make([]float64, t.starts[len(m.stages)])
	return t
}

// OfTerm returns the entries for term k, column by column, of a vector that is laid out like v.
func (t *Transform) OfTerm(k int, values []float64) []float64 {
	return values[t.starts[k]:t.starts[k+1]]
}

// Apply sets Values from the coordinates z_β of the coefficients and z of the effects.
func (t *Transform) Apply(zBeta, z []float64) {
	t.setComponents()
	t.applyCoefficients(zBeta)
	for k := range t.stages {
		t.applyStage(k, z[t.starts[k]-t.starts[0]:])
	}
}

// setComponents lists r and the entries of each Σ = ΛΛᵀ.
func (t *Transform) setComponents() {
	t.components[residualComponent] = t.Variances.Residual
	component := residualComponent + 1
	for _, lambda := range slices.Backward(t.Variances.Lambdas) {
		for a := range lambda {
			for b := range a + 1 {
				t.components[component] = lambda.Covariance(a, b)
				component++
			}
		}
	}
}

// applyCoefficients sets δ by (M5) and (M6).
func (t *Transform) applyCoefficients(zBeta []float64) {
	copy(t.zBeta, zBeta)
	clear(t.betweenRatio)
	for component, weights := range t.coefficients.weights {
		vec.Axpy(t.betweenRatio, t.components[component], weights)
	}
	for i, z := range t.zBeta {
		t.ratio[i] = t.coefficients.varianceRatio(i, t.Variances.Residual, t.betweenRatio[i])
		mean, sd := t.coefficients.meanAndSD(i, t.ratio[i])
		t.Values[i] = mean + sd*z
	}
}

// applyStage sets the effects of term k from its coordinates z, given the earlier values.
func (t *Transform) applyStage(k int, z []float64) {
	s, tiled, w := &t.stages[k], &t.tiled[k], &t.work[k]
	for c := range w.z {
		copy(w.z[c], s.column(c, z))
	}
	t.setCanonicalMeans(k)

	// (M5): ρ is the weighted sum of the variance components.
	tiled.weights.times(w.rho, t.components)
	for padding := s.levels(); padding < len(w.rho); padding++ {
		w.rho[padding] = 1
	}

	// (M8): b = Λu.
	for first := 0; first < len(w.rho); first += vec.BlockRows {
		end := t.factorise(k, first)
		for c, b := range w.ofUnits {
			w.conditional.setLambdaTimes(b[first:end], w.conditional.u, c)
		}
	}
	for c, b := range w.ofUnits {
		if s.rotation != nil {
			tiled.rotation.times(w.ofLevels, b)
			b = w.ofLevels
		}
		copy(s.column(c, t.OfTerm(k, t.Values)), b)
	}
}

// setCanonicalMeans is (M7) for term k: h = h₀ − Σ C·b_parent + H·v.
func (t *Transform) setCanonicalMeans(k int) {
	s, tiled, w := &t.stages[k], &t.tiled[k], &t.work[k]
	withParents := s.constant
	if len(s.links) > 0 {
		withParents = w.unpadded
		copy(withParents, s.constant)
	}
	for i := range s.links {
		s.links[i].addToLevels(withParents, -1, t.OfTerm(s.links[i].term, t.Values))
	}
	for c, h := range w.h {
		tiled.slopes[c].times(h, t.Values)
		vec.Axpy(h[:s.levels()], 1, s.column(c, withParents))
	}
}

// factorise computes the conditional of term k for the block of units that begins at first, and returns the block's end.
func (t *Transform) factorise(k, first int) (end int) {
	w := &t.work[k]
	end = min(first+vec.BlockRows, len(w.rho))
	block := w.conditional
	block.rho = w.rho[first:end]
	for a, row := range t.tiled[k].information {
		block.h[a], block.z[a] = w.h[a][first:end], w.z[a][first:end]
		for c, entry := range row {
			block.information[a][c] = entry[first:end]
		}
	}
	block.factorise()
	return end
}

// refactorise is factorise after Apply. It does no work for a term of one block, whose conditional is still that of Apply.
func (t *Transform) refactorise(k, first int) (end int) {
	if units := len(t.work[k].rho); units <= vec.BlockRows {
		return units
	}
	return t.factorise(k, first)
}

// Potential returns (M9d) at the last Apply: the potential of the effects' prior, less the log Jacobian of the map.
func (t *Transform) Potential() (sum float64) {
	for i, ratio := range t.ratio {
		_, sd := t.coefficients.meanAndSD(i, ratio)
		sum -= math.Log(sd)
	}
	for k, w := range t.work {
		for first := 0; first < len(w.rho); first += vec.BlockRows {
			t.refactorise(k, first)
			sum += w.conditional.potential()
		}
	}
	return sum
}

// Reverse is the chain rule through the last Apply. byValues holds the derivatives by the Values of all of Φ but Potential,
// and is overwritten. Reverse sets the derivatives of the whole of Φ: byZBeta, byZ and ByVariances.
func (t *Transform) Reverse(byZBeta, byZ, byValues []float64) {
	clear(t.byComponents)
	for k := len(t.stages) - 1; k >= 0; k-- {
		t.reverseStage(k, byZ[t.starts[k]-t.starts[0]:], byValues)
	}
	t.reverseCoefficients(byZBeta, byValues)
	t.reverseComponents()
}

// reverseStage is the reverse of applyStage. It sets byZ and the term's ByVariances, and adds to byComponents and to
// the entries of byValues for the earlier values.
func (t *Transform) reverseStage(k int, byZ, byValues []float64) {
	s, tiled, w := &t.stages[k], &t.tiled[k], &t.work[k]
	for c, byB := range w.ofUnits {
		clear(byB)
		if s.rotation == nil {
			copy(byB, s.column(c, t.OfTerm(k, byValues)))
			continue
		}
		copy(w.ofLevels, s.column(c, t.OfTerm(k, byValues)))
		tiled.rotation.addTransposed(&t.calculator, byB, w.ofLevels)
	}

	// (M8)
	byLambda := t.ByVariances.Lambdas[k]
	for _, row := range byLambda {
		clear(row)
	}
	for first := 0; first < len(w.rho); first += vec.BlockRows {
		end := t.refactorise(k, first)
		for c, byB := range w.ofUnits {
			w.ofBlock[c] = byB[first:end]
		}
		w.conditional.reverse(w.ofBlock, byLambda, w.byRho[first:end])
		for c, byH := range w.byH {
			copy(s.column(c, byZ)[first:], w.conditional.byZ[c])
			w.conditional.setByH(byH[first:end], c)
		}
	}

	// (M5)
	tiled.weights.addTransposed(&t.calculator, t.byComponents, w.byRho)

	// (M7)
	for c, byH := range w.byH {
		tiled.slopes[c].addTransposed(&t.calculator, byValues, byH)
		if len(s.links) > 0 {
			copy(s.column(c, w.unpadded), byH)
		}
	}
	for i := range s.links {
		s.links[i].subtractFromParents(t.OfTerm(s.links[i].term, byValues), w.unpadded)
	}
}

// reverseCoefficients is the reverse of applyCoefficients. It sets byZBeta, and adds to byComponents.
func (t *Transform) reverseCoefficients(byZBeta, byDelta []float64) {
	for i, ratio := range t.ratio {
		_, sd := t.coefficients.meanAndSD(i, ratio)
		byZBeta[i] = sd * byDelta[i]
		byRatio := t.coefficients.byRatio(i, ratio, t.zBeta[i], byDelta[i])
		// ∂ρ̃/∂r is t·(ρ̃/r)², and ∂ρ̃/∂ρ is (1 − t)·(ρ̃/ρ)².
		within, overResidual, overBetween := t.coefficients.withinShare[i], ratio/t.Variances.Residual, ratio/t.betweenRatio[i]
		t.byComponents[residualComponent] += byRatio * within * overResidual * overResidual
		for component, weights := range t.coefficients.weights {
			t.byComponents[component] += byRatio * (1 - within) * overBetween * overBetween * weights[i]
		}
	}
}

// reverseComponents is the reverse of setComponents. It sets the derivative by r, and adds to those by each Λ.
func (t *Transform) reverseComponents() {
	t.ByVariances.Residual = t.byComponents[residualComponent]
	component := residualComponent + 1
	for k, lambda := range slices.Backward(t.Variances.Lambdas) {
		byLambda := t.ByVariances.Lambdas[k]
		for a := range lambda {
			for b := range a + 1 {
				for c := range b + 1 {
					byLambda[a][c] += t.byComponents[component] * lambda[b][c]
					byLambda[b][c] += t.byComponents[component] * lambda[a][c]
				}
				component++
			}
		}
	}
}
