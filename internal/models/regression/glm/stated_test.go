package glm_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A statedModel is y ~ x + z + offset(log(exposure)) by gonum's densities, summed row by row in the user's units.
// Its parameters b are the intercept, the two slopes and, in the Gaussian family, log sigma.
type statedModel struct {
	rows          []row
	family, prior string
}

const (
	normalPrior  = "normal(0.5, 2)"
	studentPrior = "student_t(3,-1,0.5)"
)

func (m statedModel) column(value func(row) float64) (values []float64) {
	for _, v := range m.rows {
		values = append(values, value(v))
	}
	return values
}

// responseScale returns the centre and the unit of the default prior.
func (m statedModel) responseScale() (mean, sd float64) {
	n := float64(len(m.rows))
	average := func(value func(row) float64) float64 { return stat.Mean(m.column(value), nil) }
	meanOffset := average(func(v row) float64 { return math.Log(v.exposure) })
	switch m.family {
	case "binomial":
		successes := n * average(func(v row) float64 { return v.binary })
		return math.Log((successes+0.5)/(n-successes+0.5)) - meanOffset, 1
	case "poisson":
		rate := (average(func(v row) float64 { return v.count }) + 0.5/n) / average(func(v row) float64 { return v.exposure })
		return min(math.Log(rate), average(func(v row) float64 { return math.Log(v.count + 0.5) })-meanOffset), 1
	}
	return stat.MeanStdDev(m.column(func(v row) float64 { return v.real - math.Log(v.exposure) }), nil)
}

func (m statedModel) logDensity(b []float64) (sum float64) {
	if m.family == "gaussian" {
		sum = m.logPriorOfLogSigma(b[3])
	}
	for _, v := range m.rows {
		sum += m.logLikelihood(v, b)
	}
	for j := range 3 {
		sum += m.logPriorOfCoefficient(j, b)
	}
	return sum
}

func (m statedModel) logLikelihood(v row, b []float64) float64 {
	eta := b[0] + b[1]*v.x + b[2]*v.z + math.Log(v.exposure)
	switch m.family {
	case "binomial":
		return distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta))}.LogProb(v.binary)
	case "poisson":
		return distuv.Poisson{Lambda: math.Exp(eta)}.LogProb(v.count)
	default:
		return distuv.Normal{Mu: eta, Sigma: math.Exp(b[3])}.LogProb(v.real)
	}
}

func (m statedModel) logPriorOfLogSigma(logSigma float64) float64 {
	logJacobian := logSigma // the prior is stated for sigma
	if m.prior == "flat" {
		return logJacobian
	}
	_, sdY := m.responseScale()
	return logJacobian + distuv.Exponential{Rate: 1 / sdY}.LogProb(math.Exp(logSigma))
}

func (m statedModel) logPriorOfCoefficient(j int, b []float64) float64 {
	switch m.prior {
	case normalPrior:
		return distuv.Normal{Mu: 0.5, Sigma: 2}.LogProb(b[j])
	case studentPrior:
		return distuv.StudentsT{Nu: 3, Mu: -1, Sigma: 0.5}.LogProb(b[j])
	case "default":
		xs := m.column(func(v row) float64 { return v.x })
		zs := m.column(func(v row) float64 { return v.z })
		meanY, sdY := m.responseScale()
		standardised := []float64{
			b[0] + b[1]*stat.Mean(xs, nil) + b[2]*stat.Mean(zs, nil) - meanY,
			b[1] * stat.StdDev(xs, nil),
			b[2] * stat.StdDev(zs, nil),
		}
		return distuv.Normal{Sigma: 2.5 * sdY}.LogProb(standardised[j])
	default: // flat
		return 0
	}
}

func TestTargetsAreTheStatedPosteriors(t *testing.T) {
	rows, csv := simulate(300)
	for family, response := range map[string]string{"binomial": "binary", "poisson": "count", "gaussian": "real"} {
		for _, prior := range []string{"flat", "default", normalPrior, studentPrior} {
			want := statedModel{rows: rows, family: family, prior: prior}
			got := target(t, csv, response+" ~ x + z + offset(log(exposure))", family, prior)()
			// A potential is known only up to a constant, so two points are compared.
			a := []float64{-1, 0.03, 0.4, 0.2}[:got.Dim()]
			b := []float64{0.7, -0.01, -0.9, -0.1}[:got.Dim()]
			rise := Must(got.Potential(a))(t) - Must(got.Potential(b))(t)
			Near(t, family+" with "+prior, rise, want.logDensity(b)-want.logDensity(a), 1e-9)
			if err := sampler.CheckGradient(got, a); err != nil {
				t.Errorf("%s with %s: %v", family, prior, err)
			}
		}
	}
}

// The joint prior's potential is the mean square of the fitted values' distance from their typical one, over 2 (2.5 s)².
func TestTheJointPriorIsTheStatedOne(t *testing.T) {
	rows, csv := simulate(300)
	for family, response := range map[string]string{"binomial": "binary", "poisson": "count", "gaussian": "real"} {
		model := statedModel{rows: rows, family: family, prior: "default"}
		typical, scale := model.responseScale()
		stated := func(b []float64) (sum float64) {
			if family == "gaussian" {
				sum = model.logPriorOfLogSigma(b[3])
			}
			for _, v := range rows {
				v.z = v.x * v.x
				sum += model.logLikelihood(v, b)
				sum += distuv.Normal{Mu: typical, Sigma: 2.5 * scale}.LogProb(b[0]+b[1]*v.x+b[2]*v.z) / float64(len(rows))
			}
			return sum
		}
		got := target(t, csv, response+" ~ x + I(x^2) + offset(log(exposure))", family, "default")()
		a := []float64{-1, 0.03, 0.0004, 0.2}[:got.Dim()]
		b := []float64{0.7, -0.01, -0.0009, -0.1}[:got.Dim()]
		Near(t, family, Must(got.Potential(a))(t)-Must(got.Potential(b))(t), stated(b)-stated(a), 1e-9)
		Check(t, sampler.CheckGradient(got, a))
	}
}
