package crossval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/ess"
	"github.com/maltgrid/maltgrid/internal/support/order"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file is Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024), with the constants of
// the R package loo.

const (
	// The tail has tailPerRoot·√(draws/efficiency) of the draws, but no more than mostTailShare. A tail shorter than shortestTail cannot be fitted.
	tailPerRoot, mostTailShare, shortestTail = 3, 0.2, 5
	// flatTail is the range of log ratios that counts as none.
	flatTail = 0x1p-52 / 100
)

// A smoother is one goroutine's scratch space, for a given number of chains of one length.
type smoother struct {
	chains, length int
	calculator     vec.Calculator
	estimator      ess.Estimator
	// exponentials and excesses are padded.
	exponentials, excesses []float64
	halfMeans, terms       []float64
}

func newSmoother(chains, length int) *smoother {
	padded := vec.Padded(chains * length)
	return &smoother{
		chains: chains, length: length, halfMeans: make([]float64, 2*chains),
		exponentials: vec.Make[float64](padded), excesses: vec.Make[float64](padded),
	}
}

// exponentiate returns exp(shift + sign·x) for each draw of the padded x.
func (s *smoother) exponentiate(x []float64, shift, sign float64) []float64 {
	for first := 0; first < len(x); first += vec.BlockRows {
		block := x[first:min(first+vec.BlockRows, len(x))]
		s.calculator.Begin(len(block))
		copy(s.exponentials[first:], s.calculator.Exp(s.calculator.Linear(shift, sign, block)))
	}
	return s.exponentials[:s.chains*s.length]
}

// logMean returns the logarithm of the mean likelihood, given the padded log-likelihoods. It also returns each likelihood over the greatest.
func (s *smoother) logMean(logarithms []float64) (logMean float64, relative []float64) {
	greatest := floats.Max(logarithms[:s.chains*s.length])
	relative = s.exponentiate(logarithms, -greatest, 1)
	return greatest + math.Log(floats.Sum(relative)/float64(len(relative))), relative
}

// leaveOut returns elpd = log(Σ wₛ·pₛ / Σ wₛ) for one row, where pₛ is its likelihood under draw s and wₛ is the smoothed 1/pₛ.
// It takes the padded log-likelihoods, chain after chain, and overwrites them.
func (s *smoother) leaveOut(padded []float64) shown.LOORow {
	draws := s.chains * s.length
	logLik := padded[:draws]
	if !vec.Finite(floats.Sum(logLik)) {
		none := nullable.Undefined()
		return shown.LOORow{ELPD: none, P: none, ParetoK: none, Efficiency: none}
	}
	logMean, relative := s.logMean(padded)
	efficiency := s.efficiency(relative)
	tailLength := int(math.Ceil(min(mostTailShare*float64(draws), tailPerRoot*math.Sqrt(float64(draws)/efficiency))))
	tailLength = min(tailLength, draws-1)

	// The importance ratios are the likelihoods' reciprocals, here over the greatest.
	order.Select(logLik, tailLength)
	tail := logLik[:tailLength]
	slices.Sort(tail)
	least := logLik[0]
	ratioSum := floats.Sum(s.exponentiate(padded, least, -1)[tailLength:])
	slices.Reverse(tail)
	for i := range tail {
		tail[i] = least - tail[i]
	}
	// A draw's term is the logarithm of its smoothed ratio over its raw one. The draws outside the tail share one.
	s.terms = append(s.terms[:0], tail...)
	k := s.smooth(tail, math.Exp(least-logLik[tailLength]))
	for i, smoothed := range tail {
		ratioSum += math.Exp(smoothed)
		s.terms[i] = smoothed - s.terms[i]
	}
	s.terms = append(s.terms, math.Log(float64(draws-tailLength)))
	elpd := least + floats.LogSumExp(s.terms) - math.Log(ratioSum)
	return shown.LOORow{ELPD: shown.Number(elpd), P: shown.Number(logMean - elpd), ParetoK: shown.Number(k), Efficiency: shown.Number(efficiency)}
}

// efficiency returns the relative efficiency r_eff of the likelihoods: the ESS of their mean over the number of draws, or 1 if they
// have no ESS. As in posterior::ess_mean, each chain is split in two, less its middle draw if its length is odd. It overwrites the likelihoods.
func (s *smoother) efficiency(likelihoods []float64) float64 {
	half := s.length / 2
	if half == 0 {
		return 1
	}
	halves := likelihoods[:2*s.chains*half]
	for h := range s.halfMeans {
		chain := likelihoods[h/2*s.length:][:s.length]
		split := halves[h*half:][:half]
		copy(split, chain[h%2*(s.length-half):])
		s.halfMeans[h] = floats.Sum(split) / float64(half)
		floats.AddConst(-s.halfMeans[h], split)
	}
	m := ess.Moments{Within: vec.Dot(halves, halves) / float64(2*s.chains*(half-1)), Between: stat.Variance(s.halfMeans, nil)}
	if size := s.estimator.Of(halves, half, m); size > 0 {
		return size / float64(len(likelihoods))
	}
	return 1
}

// smooth replaces the rising log ratios of a tail by the quantiles of a generalised Pareto distribution that is fitted to their
// excess over the cutoff, and returns its shape k. If none can be fitted, k is +Inf and the ratios stay as they are.
func (s *smoother) smooth(tail []float64, cutoff float64) (k float64) {
	if len(tail) < shortestTail || -tail[0] < flatTail {
		return math.Inf(1)
	}
	excesses := s.excesses[:vec.Padded(len(tail))]
	clear(excesses)
	for i, logRatio := range tail {
		excesses[i] = math.Exp(logRatio) - cutoff
	}
	k, scale := s.fitPareto(excesses, len(tail))
	if !vec.Finite(k) {
		return math.Inf(1)
	}
	for i := range tail {
		above := 1 - (float64(i)+0.5)/float64(len(tail))
		tail[i] = min(math.Log(cutoff+scale*math.Expm1(-k*math.Log(above))/k), 0)
	}
	return k
}

// fitPareto is the estimator of Zhang and Stephens (2009), for n rising values that are padded with zeros.
func (s *smoother) fitPareto(x []float64, n int) (k, scale float64) {
	const (
		// The grid has leastNodes + √n quantiles of their prior for θ = −k/scale, whose width is set by priorFactor.
		leastNodes, priorFactor = 30, 3
		// k is drawn towards priorK, as if by priorValues more values.
		priorK, priorValues = 0.5, 10
	)
	count := float64(n)
	nodes := leastNodes + int(math.Sqrt(count))
	quartile := x[int(count/4+0.5)-1]
	thetas, logLikelihoods := make([]float64, nodes), make([]float64, nodes)
	for j := range thetas {
		thetas[j] = 1/x[n-1] + (1-math.Sqrt(float64(nodes)/(float64(j)+0.5)))/(priorFactor*quartile)
		shape := s.sumOfLogarithms(x, thetas[j]) / count
		logLikelihoods[j] = count * (math.Log(-thetas[j]/shape) - shape - 1)
	}
	total, theta := floats.LogSumExp(logLikelihoods), 0.0
	for j, logLikelihood := range logLikelihoods {
		theta += thetas[j] * math.Exp(logLikelihood-total)
	}
	for _, v := range x[:n] {
		k += math.Log1p(-theta*v) / count
	}
	return (count*k + priorValues*priorK) / (count + priorValues), -k / theta
}

// sumOfLogarithms returns Σ log(1 − θx).
func (s *smoother) sumOfLogarithms(x []float64, theta float64) (sum float64) {
	c := &s.calculator
	for block := range slices.Chunk(x, vec.BlockRows) {
		c.Begin(len(block))
		sum += c.Sum(c.Log(c.Linear(1, -theta, block)))
	}
	return sum
}
