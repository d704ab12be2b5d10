package multilevel

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
)

// A target is the potential (M9) and its gradient. It is for one goroutine.
type target struct {
	*header
	// parameters describes β and α. conditional is their potential (M9a), given the effects that transform has set.
	parameters  *glm.Parameters
	conditional glm.ConditionalTarget
	transform   *effects.Transform
	// squares is nil unless cross-products have replaced the rows. conditional then has the prior alone.
	squares *cachedSquares

	// moveTo sets these, and the transform's Variances and Values, from lastX.
	lastX []float64
	// global holds (z_β, log α, ξ), and population holds (β, log α).
	global, population []float64

	// Gradient sets these. byValues is laid out like v = (δ, b).
	byGlobal, byPopulation, byValues []float64
}

func (h *header) newTarget(rows *glm.Conditional) *target {
	numGlobal, n := h.reparameterisation.numGlobal(), rows.NumCoefficients()
	t := &target{
		header:       h,
		parameters:   &rows.Parameters,
		transform:    h.reparameterisation.NewTransform(),
		global:       make([]float64, numGlobal),
		population:   make([]float64, rows.Dim()),
		byGlobal:     make([]float64, numGlobal),
		byPopulation: make([]float64, rows.Dim()),
		byValues:     make([]float64, n+h.NumEffects()),
	}
	t.conditional = rows.NewTarget(t.transform.Values[n:], t.byValues[n:])
	if h.linear != nil {
		t.squares = &cachedSquares{SumOfSquares: h.linear.NewSumOfSquares(t.transform)}
	}
	return t
}

// moveTo computes the model's parameters from the coordinates x. Its steps are those of "From coordinates to parameters".
func (t *target) moveTo(x []float64) {
	if slices.Equal(x, t.lastX) {
		return
	}
	t.lastX = append(t.lastX[:0], x...)
	t.conditional.EffectsChanged()
	if t.squares != nil {
		t.squares.known = false
	}
	r := &t.reparameterisation
	n := r.NumCoefficients()
	xGlobal, z := x[:r.numGlobal()], x[r.numGlobal():]

	// Step 1, (M2): (z_β, log α, ξ) = centre + S·x_global.
	copy(t.global, r.centre)
	r.scale.addTimes(t.global, xGlobal)
	zBeta, logAlpha := t.global[:n], t.global[n:len(t.population)]
	copy(t.population[n:], logAlpha)

	// Step 2, (M3) and (M4): each Λ from its ξ.
	for k, g := range t.groups {
		g.covariance.SetFactor(t.transform.Variances.Lambdas[k], t.xiOf(k, t.global))
	}

	// Step 3, (M5): log r = Σ e·(log α − log α̂). The transform computes each ρ from r and the Λ.
	logResidual := 0.0
	for k, exponent := range r.exponents {
		logResidual += exponent * (logAlpha[k] - r.reference[n+k])
	}
	t.transform.Variances.Residual = math.Exp(logResidual)

	// Steps 4 and 5, (M6) to (M8): the values v = (δ, b), and then β = β̂ + Dδ.
	t.transform.Apply(zBeta, z)
	beta, delta := t.population[:n], t.transform.Values[:n]
	copy(beta, r.reference)
	r.directions.addTimes(beta, delta)
}

// Potential returns (M9).
func (t *target) Potential(x []float64) (float64, error) {
	t.moveTo(x)
	sum, err := t.conditional.Potential(t.population) // (M9a)
	for k, g := range t.groups {
		sum += g.covariance.Potential(t.xiOf(k, t.global)) // (M9b) and (M9c)
	}
	if t.squares != nil {
		sum += t.linearPotential() // the likelihood in (M9a), by (M10)
	}
	sum += t.transform.Potential() // (M9d)
	return sum, err
}

// Gradient is the chain rule through Potential, and through the steps of moveTo in reverse.
func (t *target) Gradient(grad, x []float64) error {
	t.moveTo(x)
	r := &t.reparameterisation
	n := r.NumCoefficients()

	// (M9a) gives the derivatives by β and log α, and adds those by b to byValues. Then ∂Φ/∂δ = Dᵀ·∂Φ/∂β.
	clear(t.byValues)
	if err := t.conditional.Gradient(t.byPopulation, t.population); err != nil {
		return err
	}
	r.directions.setTransposedTimes(t.byValues, t.byPopulation)
	if t.squares != nil {
		t.addLinearGradient()
	}

	// Steps 5 and 4, with (M9d).
	t.transform.Reverse(t.byGlobal[:n], grad[r.numGlobal():], t.byValues)
	at, by := t.transform.Variances, t.transform.ByVariances

	// Step 3: ∂r/∂log αₖ = eₖ·r.
	for k, exponent := range r.exponents {
		t.byGlobal[n+k] = t.byPopulation[n+k] + exponent*at.Residual*by.Residual
	}

	// Step 2, with (M9b) and (M9c).
	for k, g := range t.groups {
		g.covariance.Gradient(t.xiOf(k, t.byGlobal), t.xiOf(k, t.global), at.Lambdas[k], by.Lambdas[k])
	}

	// Step 1.
	r.scale.setTransposedTimes(grad, t.byGlobal)
	return nil
}

// Start draws a starting point. Only the global coordinates are dispersed, since the effects follow them.
func (t *target) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = random.NormFloat64()
	}
	for i := range t.global {
		x[i] *= glm.Dispersion
	}
}

// Report sets values to the parameters at x, in the order of [groupings.names].
func (t *target) Report(values, x []float64, _ uint64) {
	t.moveTo(x)
	// The auxiliary parameters move up, to make room for the sds and correlations.
	ofPopulation := values[:len(t.population)]
	t.parameters.Report(ofPopulation, t.population, 0)
	numAux := t.parameters.NumReportedAuxiliary()
	firstSD := len(ofPopulation) - numAux
	copy(values[len(t.global)-numAux:], ofPopulation[firstSD:])

	// Each append writes into values.
	filled := values[:firstSD]
	lambdas := t.transform.Variances.Lambdas
	for k, g := range t.inFormula {
		for c := range g.columns {
			filled = append(filled, lambdas[k].SD(c))
		}
	}
	for k, g := range t.inFormula {
		for a, b := range g.covariance.Pairs {
			filled = append(filled, lambdas[k].Correlation(a, b))
		}
	}
	filled = values[:len(t.global)]
	for k := range t.inFormula {
		filled = append(filled, t.transform.OfTerm(k, t.transform.Values)...)
	}
}
