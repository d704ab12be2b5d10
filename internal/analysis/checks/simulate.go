// Package checks compares a regression's data with data simulated from its fit, and says what to try where they differ.
package checks

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/support/order"
)

const (
	// 100 replicates of 1,000 observations find any misfit that matters, in a few milliseconds.
	replicates, mostObservations = 100, 1000
	// outsideShare is the share of the replicates that lies beyond each end of a 90% predictive interval.
	outsideShare = 0.05
)

// A Simulation is a sample of the observations, with replicates of each under some draws.
type Simulation struct {
	model *fitted.Model
	// Points are kept only on request.
	Points []Point
	// observed and replicated hold, for each draw, the sums over the data and over that draw's replicates.
	observed, replicated []sums
}

// A Point is one observation.
type Point struct {
	// Expected is the posterior mean of the response. Categories count from 0.
	Response, Expected float64
	Replicates         []float64
}

// sums holds the sums over the observations from which each check's statistic follows, under one draw.
type sums struct {
	count, zeros, covered float64
	// residuals holds Σr, Σr², Σr³ and Σr⁴, for Pearson's residuals r.
	residuals [4]float64
	// predictors holds the same sums of the linear predictor η, and products holds Σrη and Σrη².
	predictors [4]float64
	products   [2]float64
}

func (s *sums) add(y, residual, eta float64, covered bool) {
	s.count++
	if y == 0 {
		s.zeros++
	}
	if covered {
		s.covered++
	}
	residualPower, etaPower := 1.0, 1.0
	for k := range s.residuals {
		residualPower *= residual
		etaPower *= eta
		s.residuals[k] += residualPower
		s.predictors[k] += etaPower
	}
	s.products[0] += residual * eta
	s.products[1] += residual * eta * eta
}

// sample returns rows in proportion to their weights: each row once for every observation that it stands for, if those are few enough.
func sample(m *fitted.Model, random *rand.Rand) (rows []int) {
	observed, total := m.Observed(), 0.0
	for _, row := range observed {
		total += m.Weight(row)
	}
	// This is stratified sampling: one row at a random point of each stretch of the weights, so that no period in the file can bias it.
	stretch := max(1, total/mostObservations)
	next, passed := random.Float64()*stretch, 0.0
	for _, row := range observed {
		passed += m.Weight(row)
		for next < passed {
			rows = append(rows, row)
			next = (float64(len(rows)) + random.Float64()) * stretch
		}
	}
	return rows
}

// Simulate replicates a sample of a model's observations, under draws that it takes evenly from a source.
func Simulate(ctx context.Context, m *fitted.Model, source summary.Source, keepPoints bool) (*Simulation, error) {
	const stream = 0 // Predictions take their row's number, from 1, as their stream of random numbers.
	random := rand.New(rand.NewPCG(m.Run.Plan.Seed, stream))
	s := &Simulation{model: m}
	walk := fitted.Walk{Design: m.Design, Rows: sample(m, random), Source: source.Thinned(replicates), InOrder: true}
	walk.NewVisit = func(p *fitted.Posterior) fitted.Visit {
		s.observed, s.replicated = make([]sums, p.Draws), make([]sums, p.Draws)
		v := &visitor{Simulation: s, posterior: p, random: random, keepPoints: keepPoints, aux: make([]float64, len(p.Aux))}
		v.replicates, v.pooled = make([]float64, p.Draws), make([]float64, p.Draws+1)
		return v.visit
	}
	return s, m.Walk(ctx, walk)
}

// A visitor adds one observation after another to a simulation.
type visitor struct {
	*Simulation
	posterior  *fitted.Posterior
	random     *rand.Rand
	keepPoints bool
	// aux, replicates and pooled are scratch space for one row.
	aux, replicates, pooled []float64
	// origin is subtracted from the predictors, so that the sums of their powers keep their digits.
	origin []float64
}

func (v *visitor) visit(row int, eta []float64) {
	m := v.model
	if v.origin == nil {
		v.origin = slices.Clone(eta)
	}
	y, trials := m.Response(row), m.Trials(row)
	for s := range v.replicates {
		v.posterior.AuxAt(v.aux, s)
		v.replicates[s] = m.Simulate(eta[s], v.aux, trials, v.random)
	}
	low, high := v.interval(y)
	expected := 0.0
	for s, replicate := range v.replicates {
		v.posterior.AuxAt(v.aux, s)
		mean, variance := m.Family.Moments(eta[s], v.aux)
		if m.Family.HeavyTailed {
			variance = v.aux[0] * v.aux[0] // The true variance may be infinite, so the squared scale takes its place.
		}
		mean *= trials
		expected += mean / float64(len(v.replicates))
		scale := 1 / math.Sqrt(max(trials*variance, math.SmallestNonzeroFloat64))
		v.observed[s].add(y, (y-mean)*scale, eta[s]-v.origin[s], low <= y && y <= high)
		v.replicated[s].add(replicate, (replicate-mean)*scale, eta[s]-v.origin[s], low <= replicate && replicate <= high)
	}
	if v.keepPoints {
		v.Points = append(v.Points, Point{Response: y, Expected: expected, Replicates: slices.Clone(v.replicates)})
	}
}

// interval returns the 90% interval of the replicates and the response together, so that it covers each equally often if the model is right.
func (v *visitor) interval(y float64) (low, high float64) {
	copy(v.pooled, v.replicates)
	last := len(v.replicates)
	v.pooled[last] = y
	if slices.ContainsFunc(v.pooled, math.IsNaN) {
		return math.NaN(), math.NaN()
	}
	outside := int(outsideShare * float64(len(v.pooled)))
	order.Select(v.pooled, outside)
	low = v.pooled[outside]
	order.Select(v.pooled[outside:], last-2*outside)
	return low, v.pooled[last-outside]
}
