package multilevel

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A target is the posterior for one goroutine.
type target struct {
	*model
	rows       *rows
	population glm.ShiftedTarget
	transform  *effects.Transform
	allNames   func() []string

	// All but the derivatives belong to lastX. populationX is as [glm.Problem] defines it.
	lastX, head, populationX       []float64
	byHead, byPopulation, byValues []float64

	// squares is nil unless cross-products have replaced the rows. squaresKnown says that its results belong to lastX.
	squares         *effects.Squares
	squaresKnown    bool
	halfSquares     float64
	squaresGradient []float64
}

func (m *model) newTarget(r *rows) *target {
	t := &target{model: m, rows: r, transform: m.frame.NewTransform()}
	t.population = r.NewTarget(t)
	t.head, t.byHead = make([]float64, len(m.frame.centre)), make([]float64, len(m.frame.centre))
	t.populationX, t.byPopulation = make([]float64, r.Dim()), make([]float64, r.Dim())
	t.byValues = make([]float64, len(t.transform.Values))
	if m.normal.CrossProducts != nil {
		t.squares = m.normal.NewSquares(t.transform)
	}
	return t
}

func (t *target) Dim() int { return len(t.head) + t.Effects() }

// covariancePart returns the entries for group k of a head, or of a gradient by it.
func (m *model) covariancePart(k int, head []float64) []float64 {
	first := len(m.frame.origin)
	for _, g := range m.groups[:k] {
		first += g.covariance.Dim()
	}
	return head[first:][:m.groups[k].covariance.Dim()]
}

// moveTo sets all that depends on x but the rows.
func (t *target) moveTo(x []float64) {
	if slices.Equal(x, t.lastX) {
		return
	}
	t.lastX = append(t.lastX[:0], x...)
	t.population.ShiftChanged()
	t.squaresKnown = false
	f := &t.frame
	copy(t.head, f.centre)
	f.shape.addTimes(t.head, x)
	for k, g := range t.groups {
		g.covariance.SetFactor(t.transform.Variances.Factors[k], t.covariancePart(k, t.head))
	}
	n := f.Coefficients()
	logNoise := 0.0
	for k, exponent := range f.noiseExponents {
		t.populationX[n+k] = t.head[n+k]
		logNoise += exponent * (t.head[n+k] - f.origin[n+k])
	}
	t.transform.Variances.Rows = math.Exp(logNoise)
	t.transform.Apply(t.head[:n], x[len(t.head):])
	copy(t.populationX[:n], f.origin)
	f.directions.addTimes(t.populationX, t.transform.Values)
}

// AddTo implements [glm.Shift].
func (t *target) AddTo(eta []float64, block int) {
	for k, term := range t.rows.terms[block] {
		values := t.transform.Of(k, t.transform.Values)
		for c, column := range term.Columns {
			effects.AddTo(eta, term.Level, column, values[c*term.Levels:])
		}
	}
	// The rows that pad the block stay copies of its first.
	for i := len(t.rows.terms[block][0].Level); i < len(eta); i++ {
		eta[i] = eta[0]
	}
}

// Collect implements [glm.Shift].
func (t *target) Collect(slopes []float64, block int) {
	for k, term := range t.rows.terms[block] {
		sums := t.transform.Of(k, t.byValues)
		for c, column := range term.Columns {
			effects.Collect(sums[c*term.Levels:], term.Level, column, slopes)
		}
	}
}

func (t *target) Potential(x []float64) (float64, error) {
	t.moveTo(x)
	sum, err := t.population.Potential(t.populationX)
	for k, g := range t.groups {
		sum += g.covariance.Potential(t.covariancePart(k, t.head))
	}
	if t.squares != nil {
		likelihood, _ := t.normalPotential()
		sum += likelihood
	}
	return sum + t.transform.Potential(), err
}

func (t *target) Gradient(grad, x []float64) error {
	t.moveTo(x)
	clear(t.byValues)
	if err := t.population.Gradient(t.byPopulation, t.populationX); err != nil {
		return err
	}
	f := &t.frame
	f.directions.setTransposed(t.byValues, t.byPopulation)
	n := f.Coefficients()
	if t.squares != nil {
		_, byLogSigma := t.normalPotential()
		t.byPopulation[n] += byLogSigma
	}
	t.transform.Reverse(t.byHead[:n], grad[len(t.head):], t.byValues)
	at, by := t.transform.Variances, t.transform.ByVariances
	for k, exponent := range f.noiseExponents {
		t.byHead[n+k] = t.byPopulation[n+k] + exponent*at.Rows*by.Rows
	}
	for k, g := range t.groups {
		g.covariance.Gradient(t.covariancePart(k, t.byHead), t.covariancePart(k, t.head), at.Factors[k], by.Factors[k])
	}
	f.shape.setTransposed(grad, t.byHead)
	return nil
}

// Start draws a starting point. Only the head is dispersed, since the effects follow it.
func (t *target) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = random.NormFloat64()
	}
	for i := range t.head {
		x[i] *= glm.Dispersion
	}
}

// Names returns the names of the parameters.
func (t *target) Names() []string { return t.allNames() }

// Report records the parameters that Names names.
func (t *target) Report(values, x []float64, _ uint64) {
	t.moveTo(x)
	leading, spread := t.rows.Leading(), len(t.head)-len(t.populationX)
	t.rows.Report(values[:len(t.populationX)], t.populationX, 0)
	copy(values[leading+spread:len(t.head)], values[leading:])

	next := values[leading:leading]
	factors := t.transform.Variances.Factors
	sd := func(k, c int) float64 { return math.Sqrt(vec.Dot(factors[k][c], factors[k][c])) }
	for k, g := range t.inFormula {
		for c := range g.columns {
			next = append(next, sd(k, c))
		}
	}
	for k, g := range t.inFormula {
		for a, b := range g.covariance.Pairs {
			next = append(next, factors[k].Covariance(a, b)/(sd(k, a)*sd(k, b)))
		}
	}
	next = values[:len(t.head)]
	for k := range t.inFormula {
		next = append(next, t.transform.Of(k, t.transform.Values)...)
	}
}
