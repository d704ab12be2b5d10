package summary

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// A TestFunction is a function of one parameter whose ESS the paper reports.
type TestFunction struct {
	Name string
	of   func(float64) float64
}

func identity(x float64) float64 { return x }

// TestFunctions are in the order of the paper's tables, which is also that of a stored summary.
var TestFunctions = []TestFunction{
	{"x", identity},
	{"x^3", func(x float64) float64 { return x * x * x }},
	{"sgn(x)", func(x float64) float64 { return math.Copysign(1, x) }},
	{"sin(x)", math.Sin},
	{"x^2", func(x float64) float64 { return x * x }},
	{"x^4", func(x float64) float64 { return x * x * x * x }},
	{"exp(-|x|)", func(x float64) float64 { return math.Exp(-math.Abs(x)) }},
	{"cos(x)", math.Cos},
}

// A measurement holds the summary and the diagnostics of one parameter.
type measurement struct {
	parameter   stored.Parameter
	functionESS []nullable.Number
	// frozen lists the chains that never moved, and apart those that seem to be in another mode.
	// Both hold positions in Source.Chains.
	frozen, apart []int
}

// suspectRhat is the classical threshold of convergence. Chains that meet it are not in different modes.
const suspectRhat = 1.1

// measure summarises the draws of parameter j.
func (s Source) measure(w *convergence.Workspace, j int, chains [][]float64) measurement {
	figures := w.Summarize(chains)
	if s.GroupSize > 0 {
		capESS(&figures, chains)
	}
	m := measurement{parameter: newParameter(figures), frozen: figures.Frozen}
	rhat := figures.Rhat
	if s.GroupSize > 0 {
		rhat = convergence.NestedRhat(chains, s.GroupSize)
		m.parameter.NestedRhat = new(nullable.Number(rhat))
	}
	if derived := j >= len(s.Names)-s.DerivedValues; derived {
		m.parameter.Unjudged = s.whyUnjudged(w, m, rhat, chains)
	}
	if m.parameter.Unjudged != "" {
		return measurement{parameter: m.parameter}
	}
	if s.Functions {
		for _, f := range TestFunctions {
			m.functionESS = append(m.functionESS, nullable.Number(w.ESS(chains, f.of)))
		}
	}
	if rhat > suspectRhat {
		m.apart = chainsApart(w, chains)
	}
	return m
}

func newParameter(s convergence.Summary) stored.Parameter {
	return stored.Parameter{
		Mean:     nullable.Number(s.Mean),
		SD:       nullable.Number(s.SD),
		Q5:       nullable.Number(s.Q5),
		Q50:      nullable.Number(s.Q50),
		Q95:      nullable.Number(s.Q95),
		MCSEMean: nullable.Number(s.MCSEMean),
		MCSESD:   nullable.Number(s.MCSESD),
		Rhat:     nullable.Number(s.Rhat),
		ESSBulk:  nullable.Number(s.ESSBulk),
		ESSTail:  nullable.Number(s.ESSTail),
		ESSMean:  nullable.Number(s.ESSMean),
		ESSVar:   nullable.Number(s.ESSVar),
		Constant: s.Constant,
	}
}

// chainsApart returns the chains that seem to be in another mode than the chain m with the median mean. This is a heuristic:
// chain c is apart if |mean_c − mean_m| > gapInSDs × (sd_c + sd_m). Both chains must have an ESS of settledESS on their own,
// since otherwise they may only be mixing slowly.
func chainsApart(w *convergence.Workspace, chains [][]float64) (apart []int) {
	const (
		// settledESS makes the Monte Carlo standard error of a chain's mean, sd/√ESS, about a sixth of its sd.
		settledESS = 40
		// gapInSDs puts the means of two normal distributions of equal sd 3 sd apart, where they overlap by 2Φ(−1.5), about an eighth.
		gapInSDs = 1.5
	)
	settled := func(c int) bool { return w.ESS(chains[c:c+1], identity) >= settledESS }
	means, sds := make([]float64, len(chains)), make([]float64, len(chains))
	for c, chain := range chains {
		means[c], sds[c] = stat.MeanStdDev(chain, nil)
	}
	median := slices.Sorted(slices.Values(means))[len(means)/2]
	middle := slices.Index(means, median)
	if middle < 0 || !settled(middle) {
		return nil
	}
	for c := range chains {
		if math.Abs(means[c]-median) > gapInSDs*(sds[c]+sds[middle]) && settled(c) {
			apart = append(apart, c)
		}
	}
	return apart
}
