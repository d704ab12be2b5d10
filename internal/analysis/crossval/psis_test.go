package crossval

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// The quantiles of a generalised Pareto distribution with the shape k and the scale σ are σ((1 − p)^−k − 1)/k.
func TestTheParetoFitRecoversTheShapeFromExactQuantiles(t *testing.T) {
	const n, sigma = 2000, 3
	for _, want := range []float64{-0.3, 0.2, 0.7, 1.2} {
		x := make([]float64, vec.Padded(n))
		for i := range n {
			x[i] = sigma * (math.Pow(1-(float64(i)+0.5)/n, -want) - 1) / want
		}
		k, scale := newSmoother(1, n).fitPareto(x, n)
		// The prior draws k towards 0.5 by 10/(n + 10) of the distance, which is at most 0.004.
		Near(t, "the shape", k, want, 0.01)
		Near(t, "the scale", scale, sigma, 0.02)
	}
}

// With σ = 1 and a flat prior, the mean of n rows has the posterior normal(ȳ, 1/n), and a row that is left out has the
// predictive distribution normal(the mean of the others, n/(n − 1)). The importance ratios have a tail of shape 1/n.
func TestLeavingOutARowOfANormalMeanMatchesTheClosedForm(t *testing.T) {
	const n, chains, length, y = 10, 4, 5000, 1.5
	random := rand.New(rand.NewPCG(1, 1))
	logLikelihoods := make([]float64, vec.Padded(chains*length))
	for s := range chains * length {
		logLikelihoods[s] = distuv.Normal{Mu: random.NormFloat64() / math.Sqrt(n), Sigma: 1}.LogProb(y) // ȳ is 0
	}
	got := newSmoother(chains, length).leaveOut(logLikelihoods)
	leftOut := distuv.Normal{Mu: -y / (n - 1), Sigma: math.Sqrt(n / (n - 1.0))}.LogProb(y)
	inSample := distuv.Normal{Sigma: math.Sqrt(1 + 1.0/n)}.LogProb(y)
	// The ratios have a coefficient of variation near 0.6, so the Monte Carlo error of their log mean is 0.6/√20,000 = 0.004.
	Near(t, "elpd", got.ELPD, leftOut, 0.016)
	Near(t, "p", got.P, inSample-leftOut, 0.016)
	Near(t, "the relative efficiency of independent draws", got.Efficiency, 1, 0.1)
	Near(t, "Pareto's k", got.ParetoK, 1.0/n, 0.25)
}

func TestALikelihoodThatIsNotFiniteHasNoEstimate(t *testing.T) {
	logLikelihoods := make([]float64, vec.Padded(100))
	logLikelihoods[7] = math.Inf(-1)
	if got := newSmoother(1, 100).leaveOut(logLikelihoods); got.ELPD.Defined() {
		t.Errorf("the estimate is %+v", got)
	}
}
