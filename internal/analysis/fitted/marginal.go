package fitted

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A MarginalLikelihood gives a row's likelihood with the effects of its unseen levels integrated out: see "Cross-validation" in
// docs/methods.md. Those effects add a normal term of variance v to the linear predictor μ, so under each draw it is
//
//	∫ f(y | μ + √v·u, α)·normal(u | 0, 1) du.                                (C2)
//
// One draw of u from its prior seldom comes near the response if √v is large beside the noise. So the integral is estimated
// without bias from two points: one from the prior, and one from a normal approximation q to the whole integrand.
// Each is weighted by prior/(prior + q). A MarginalLikelihood is for one goroutine.
type MarginalLikelihood struct {
	*Posterior
	conditional LogLikelihood
	calculator  vec.Calculator
	// normals holds the quantiles of a standard normal distribution, one for each draw in random order, and then repeats them.
	normals []float64
	meanAux []float64
	// These are scratch space, with an entry for each draw.
	variance, loading []float64
	etas, logRatios   [2][]float64
}

// NewMarginalLikelihood returns one for the levels that the walk's Unseen marks.
func (p *Posterior) NewMarginalLikelihood() *MarginalLikelihood {
	l := &MarginalLikelihood{Posterior: p, conditional: p.NewLogLikelihood(), variance: p.NewColumn(), loading: p.NewColumn()}
	for i := range l.etas {
		l.etas[i], l.logRatios[i] = p.NewColumn(), p.NewColumn()
	}
	l.meanAux = p.MeanAux()
	const stream = 0 // Rows take their own numbers, from 1, as their streams.
	for _, rank := range rand.New(rand.NewPCG(p.Run.Plan.Seed, stream)).Perm(p.Draws) {
		l.normals = append(l.normals, distuv.UnitNormal.Quantile((float64(rank)+0.5)/float64(p.Draws)))
	}
	l.normals = slices.Repeat(l.normals, 2+len(l.variance)/p.Draws)
	return l
}

// Log replaces a row's linear predictor under each draw, in which the effects of unseen levels are 0, by the logarithm of
// an unbiased estimate of its likelihood, for one observation of the given weight.
func (l *MarginalLikelihood) Log(row int, weight float64, eta []float64) {
	if hasUnseen := l.setVariance(row); !hasUnseen {
		l.conditional(row, weight, eta)
		return
	}
	l.propose(row, weight, eta)
	for _, proposed := range l.etas {
		l.conditional(row, weight, proposed)
	}
	c := &l.calculator
	for first := 0; first < len(eta); first += vec.BlockRows {
		end := min(first+vec.BlockRows, len(eta))
		c.Begin(end - first)
		// Each term is log(f/(1 + q/prior)).
		term := func(i int) []float64 {
			return c.Sub(l.etas[i][first:end], family.Softplus(c, l.logRatios[i][first:end]))
		}
		// leastTerm stands for a likelihood of 0, whose logarithm would spoil the sum.
		const leastTerm = -1e9
		a, b := c.Bound(term(0), leastTerm, math.Inf(1)), c.Bound(term(1), leastTerm, math.Inf(1))
		copy(eta[first:], c.Add(b, family.Softplus(c, c.Sub(a, b))))
	}
}

// setVariance sets v = Σ |Λᵀz|² over the row's unseen levels, where z holds the row's values in a grouping's columns.
// It reports whether the row has any such level.
func (l *MarginalLikelihood) setVariance(row int) (hasUnseen bool) {
	clear(l.variance)
	loading := l.loading[:l.Draws]
	for k, g := range l.groups {
		if !l.isUnseen(level{k, int(g.Level[row])}) {
			continue
		}
		hasUnseen = true
		for c := range g.Columns {
			clear(loading)
			for a := c; a < len(g.Columns); a++ {
				if entry := g.lambda[a][c]; entry != nil {
					vec.Axpy(loading, g.Columns[a][row], entry)
				}
			}
			vec.Mul(loading, loading, loading)
			vec.Axpy(l.variance[:l.Draws], 1, loading)
		}
	}
	return hasUnseen
}

// propose sets, for the point from the prior and the point from q, the linear predictor and log(q/prior) under each draw.
// With the potential of f expanded about η*, where it has the slope g and the information I, the integrand of (C2) has
// the precision P = 1 + I·v and the mean √v·(I·(η* − μ) − g)/P.
func (l *MarginalLikelihood) propose(row int, weight float64, mu []float64) {
	// q is this much wider than that approximation, to cover a likelihood that is skewed or has heavy tails.
	const widening = 1.5
	mode, slope, information := l.expand(row, weight, mu)
	// Each row takes the quantiles from its own starting points, so that the errors of the rows cancel in their sum.
	random := rand.New(rand.NewPCG(l.Run.Plan.Seed, uint64(l.Numbers[row])))
	fromPrior, fromQ := l.normals[random.IntN(l.Draws):], l.normals[random.IntN(l.Draws):]
	c := &l.calculator
	for first := 0; first < len(mu); first += vec.BlockRows {
		end := min(first+vec.BlockRows, len(mu))
		c.Begin(end - first)
		// leastVariance is as good as 0, and has a square root on every vector path.
		const leastVariance = 1e-200
		variance := c.Bound(l.variance[first:end], leastVariance, math.Inf(1))
		sd, precision := c.Sqrt(variance), c.Linear(1, information, variance)
		mean := c.Div(c.Mul(sd, c.Linear(information*mode-slope, -information, mu[first:end])), precision)
		width := c.Linear(0, widening, c.Reciprocal(c.Sqrt(precision)))
		logWidth := c.Log(width)
		for i, u := range [][]float64{fromPrior[first:end], c.Add(mean, c.Mul(width, fromQ[first:end]))} {
			z := c.Div(c.Sub(u, mean), width)
			copy(l.etas[i][first:], c.Add(mu[first:end], c.Mul(sd, u)))
			copy(l.logRatios[i][first:], c.Sub(c.Combine(0.5, c.Mul(u, u), -0.5, c.Mul(z, z)), logWidth))
		}
	}
}

// expand finds the mode η* of the row's likelihood times the normal distribution that η has over the draws, by Fisher scoring.
// It returns η*, and the slope and the information of the likelihood's potential there.
func (l *MarginalLikelihood) expand(row int, weight float64, mu []float64) (mode, slope, information float64) {
	// The mode only places q, so a step of nearEnough sds is not worth taking. The other two bound the work on a likelihood that is flat.
	const nearEnough, mostSteps, shortestStep = 0.01, 100, 1e-12
	centre, variance := stat.PopMeanVariance(mu[:l.Draws], nil)
	variance += floats.Sum(l.variance) / float64(l.Draws)
	y, count := l.Outcome.Y[row], weight*l.Trials(row)
	potential := func(eta float64) float64 {
		return count*l.Family.Potential(y, eta, l.meanAux) + (eta-centre)*(eta-centre)/(2*variance)
	}
	mode = centre
	if l.Family.Transform != nil {
		mode = l.Family.Transform(y) // A heavy-tailed likelihood may have a mode here that a search from the centre would miss.
	}
	unused := make([]float64, len(l.meanAux))
	for range mostSteps {
		slope, information = l.Family.Gradient(y, mode, l.meanAux, unused)
		slope, information = count*slope, count*information
		precision := information + 1/variance
		step := -(slope + (mode-centre)/variance) / precision
		if !vec.Finite(step) {
			return centre, 0, 0 // q is then a wider prior.
		}
		if math.Abs(step)*math.Sqrt(precision) < nearEnough {
			break
		}
		length, here := 1.0, potential(mode)
		for ; length > shortestStep; length /= 2 {
			if potential(mode+length*step) < here {
				break
			}
		}
		mode += length * step
	}
	return mode, slope, information
}
