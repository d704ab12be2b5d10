package verdict

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// Cell judges one cell. The summary may be nil, or cover fewer draws than the cell has.
func Cell(r *snapshot.Run, index int, s *stored.Summary) shown.Cell {
	planned, heads := r.Plan.Cells[index], r.Heads[index]
	alive, draws := r.Survivors(index)
	c := shown.Cell{
		Cell:         index,
		Stopped:      r.Cells[index].Stopped,
		Requested:    shown.Config(planned.Config),
		Sampler:      planned.Method,
		Chains:       len(heads),
		FailedChains: len(heads) - len(alive),
		Warmup:       r.Warmup(index),
		Thin:         planned.Thin,
		Draws:        draws,
		Goal:         r.Cells[index].Goal,
	}
	if s == nil {
		s = new(stored.Summary)
	}
	addCounts(&c, heads)
	addSettings(&c, heads)
	addFigures(&c, s, heads)
	c.GroupEffects = min(r.Plan.GroupEffects, len(c.Parameters))
	c.Notes = append(warmupNotes(&c, heads, r.Plan), unjudgedNotes(s.Parameters)...)
	judge(&c, s, heads, r.Plan)
	return c
}

func addCounts(c *shown.Cell, heads []store.Head) {
	var iterations, accepted int
	for _, h := range heads {
		c.Gradients += h.Gradients
		c.WarmupGradients += h.WarmupGradients
		c.Divergences += h.Divergences
		c.CPUSeconds += h.CPU.Seconds()
		iterations += h.Iterations
		accepted += h.Accepted
	}
	c.Acceptance = shown.Number(accepted) / shown.Number(iterations)
}

// addSettings sets the cell's γ, L, h and metric. Each is the grid's value if that is fixed, and otherwise the median of
// the tuned values over the chains that are past warm-up.
func addSettings(c *shown.Cell, heads []store.Head) {
	var gammas, steps, stepSizes []float64
	iterations := 0
	c.Metric = c.Requested.Metric
	c.Refined = c.Requested.Refine == sampler.RefineOn
	for _, h := range heads {
		if h.Iterations > 0 {
			gammas = append(gammas, h.Settings.Gamma)
			steps = append(steps, float64(h.Settings.Steps))
			stepSizes = append(stepSizes, h.Settings.StepSize)
			c.Metric = h.Settings.Metric
			c.Refined = c.Refined || h.Events.Refined
			iterations += h.Iterations
		}
	}
	c.Gamma = fixedOrMedian(c.Requested.Gamma, gammas)
	c.Steps = fixedOrMedian(c.Requested.Steps, steps)
	c.StepSize = fixedOrMedian(c.Requested.StepSize, stepSizes)
	if c.Sampler.Traits().ChoosesSteps {
		c.Steps = shown.Number(c.Gradients) / shown.Number(iterations)
	}
}

func fixedOrMedian(requested sampler.Setting, tuned []float64) shown.Number {
	if v, fixed := requested.Value(); fixed {
		return shown.Number(v)
	}
	if len(tuned) == 0 {
		return nullable.Undefined()
	}
	slices.Sort(tuned)
	return shown.Number(tuned[len(tuned)/2])
}

// Parameters returns a summary's parameters as they are shown.
func Parameters(s *stored.Summary) []shown.Parameter {
	parameters := make([]shown.Parameter, len(s.Parameters))
	for j, p := range s.Parameters {
		parameters[j] = shown.Parameter{
			Name: p.Name, Mean: p.Mean, SD: p.SD, Q5: p.Q5, Q50: p.Q50, Q95: p.Q95, MCSEMean: p.MCSEMean, MCSESD: p.MCSESD,
			Rhat: p.Rhat, NestedRhat: p.NestedRhat, ESSBulk: p.ESSBulk, ESSTail: p.ESSTail, ESSMean: p.ESSMean, ESSVar: p.ESSVar,
			Constant: p.Constant, Unjudged: p.Unjudged != "",
		}
	}
	return parameters
}

// addFigures sets the cell's R-hat, ESS and efficiency. The efficiency is the least ESS of any parameter's mean or variance,
// divided by the gradients that sampling took. Warm-up's gradients are not counted.
func addFigures(c *shown.Cell, s *stored.Summary, heads []store.Head) {
	c.SummaryDraws = s.Draws
	c.Parameters = Parameters(s)
	c.MaxRhat = shown.Greatest(c.Parameters, func(p shown.Parameter) shown.Number { return p.Rhat })
	if len(c.Parameters) > 0 && c.Parameters[0].NestedRhat != nil {
		c.MaxNestedRhat = new(c.DecisiveRhat())
	}
	c.MinESS = shown.Least(c.Parameters, shown.Parameter.ESS)

	// A chain that has run past the summary is charged only for the share of its gradients that made the summarised draws.
	var gradients shown.Number
	for _, i := range s.Chains {
		share := shown.Number(s.Draws*c.Thin) / shown.Number(heads[i].Iterations)
		gradients += shown.Number(heads[i].Gradients) * share
	}
	c.ESSMeanPerGradient = shown.Least(c.Parameters, func(p shown.Parameter) shown.Number { return p.ESSMean }) / gradients
	c.ESSVarPerGradient = shown.Least(c.Parameters, func(p shown.Parameter) shown.Number { return p.ESSVar }) / gradients
	c.ESSPerGradient = min(c.ESSMeanPerGradient, c.ESSVarPerGradient)
	// The paper counts ESS per π/2 of trajectory time, in which exact dynamics give a unit Gaussian an independent draw.
	for i, ess := range s.FunctionESS {
		c.Functions = append(c.Functions, shown.Function{
			Name:           summary.TestFunctions[i].Name,
			ESS:            ess,
			ESSPerGradient: ess / gradients,
			ESSPerTime:     ess / gradients * math.Pi / (2 * c.StepSize),
		})
	}
}
