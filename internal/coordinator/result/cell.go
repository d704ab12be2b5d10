package result

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// Survivors returns the chains that have not failed, and the number of draws that they all have.
func Survivors(heads []store.Head) (chains []int, draws int) {
	for i, h := range heads {
		if h.Failure == "" {
			if len(chains) == 0 || h.Draws < draws {
				draws = h.Draws
			}
			chains = append(chains, i)
		}
	}
	return chains, draws
}

// NewCell reports on a cell. The summary may be nil, or cover fewer draws than the heads have.
func NewCell(p *plan.Plan, index int, record store.Cell, heads []store.Head, summary *Summary) Cell {
	config := p.Cells[index].Config
	alive, draws := Survivors(heads)
	c := Cell{
		Cell: index, Stopped: record.Stopped, Requested: config, Sampler: config.Method, Metric: config.Metric,
		Chains: len(heads), FailedChains: len(heads) - len(alive), Warmup: p.Warmup, Thin: p.Cells[index].Thin, Draws: draws, Goal: record.Goal,
		Parameters: []Parameter{},
	}
	var iterations, accepted int
	var tuned []sampler.Settings
	for _, h := range heads {
		c.Gradients, c.WarmupGradients = c.Gradients+h.Gradients, c.WarmupGradients+h.WarmupGradients
		c.Divergences, c.CPUSeconds = c.Divergences+h.Divergences, c.CPUSeconds+h.CPU.Seconds()
		iterations, accepted = iterations+h.Iterations, accepted+h.Accepted
		if h.Iterations > 0 {
			tuned, c.Metric = append(tuned, h.Settings), h.Settings.Metric
		}
	}
	c.Acceptance = Number(accepted) / Number(iterations)
	c.Gamma = setting(config.Gamma, tuned, func(s sampler.Settings) float64 { return s.Gamma })
	c.Steps = setting(config.Steps, tuned, func(s sampler.Settings) float64 { return float64(s.Steps) })
	c.StepSize = setting(config.StepSize, tuned, func(s sampler.Settings) float64 { return s.StepSize })
	if summary == nil {
		summary = new(Summary)
	}
	c.measure(summary, heads)
	c.judge(summary, heads, p)
	return c
}

// setting returns a fixed setting's number, or the median of what the chains tuned.
func setting(requested sampler.Setting, tuned []sampler.Settings, of func(sampler.Settings) float64) Number {
	if v, fixed := requested.Value(); fixed {
		return Number(v)
	}
	if len(tuned) == 0 {
		return undefined
	}
	values := make([]float64, len(tuned))
	for i, s := range tuned {
		values[i] = of(s)
	}
	slices.Sort(values)
	return Number(values[len(values)/2])
}

// worst folds a figure over the parameters that vary. It is undefined if any of theirs is.
func worst(parameters []Parameter, pick func(a, b float64) float64, of func(Parameter) Number) Number {
	result, first := undefined, true
	for _, p := range parameters {
		switch {
		case p.Constant:
		case first:
			result, first = of(p), false
		default:
			result = Number(pick(float64(result), float64(of(p))))
		}
	}
	return result
}

func (c *Cell) measure(s *Summary, heads []store.Head) {
	c.SummaryDraws, c.Parameters = s.Draws, append(c.Parameters, s.Parameters...)
	c.MaxRhat = worst(c.Parameters, math.Max, func(p Parameter) Number { return p.Rhat })
	if len(c.Parameters) > 0 && c.Parameters[0].NestedRhat != nil {
		c.MaxNestedRhat = new(worst(c.Parameters, math.Max, Parameter.DecisiveRhat))
	}
	c.MinESS = worst(c.Parameters, math.Min, Parameter.ESS)

	// A chain that has run past the summary is charged only for its share.
	var gradients Number
	for _, i := range s.Chains {
		gradients += Number(heads[i].Gradients) * (Number(s.Draws*c.Thin) / Number(heads[i].Iterations))
	}
	c.ESSMeanPerGradient = worst(c.Parameters, math.Min, func(p Parameter) Number { return p.ESSMean }) / gradients
	c.ESSVarPerGradient = worst(c.Parameters, math.Min, func(p Parameter) Number { return p.ESSVar }) / gradients
	c.ESSPerGradient = min(c.ESSMeanPerGradient, c.ESSVarPerGradient)
	for i, ess := range s.FunctionESS {
		c.Functions = append(c.Functions, Function{testFunctions[i].name, ess, ess / gradients, ess / gradients * math.Pi / (2 * c.StepSize)})
	}
}

// WorstMomentESS is the ESS behind ESSPerGradient.
func (c *Cell) WorstMomentESS() Number {
	return worst(c.Parameters, math.Min, func(p Parameter) Number { return min(p.ESSMean, p.ESSVar) })
}

// DecisiveRhat is the largest R-hat of the kind that the verdict rests on.
func (c *Cell) DecisiveRhat() Number { return worst(c.Parameters, math.Max, Parameter.DecisiveRhat) }

// Hopeless reports whether the chains are all but motionless.
func (c *Cell) Hopeless() bool {
	const least = 0.01
	if c.Sampler != sampler.RHMC {
		return c.Acceptance < least
	}
	// RHMC's empty trajectories count as accepted. Allow for chance in their number.
	empty, iterations := 1/float64(c.Steps+1), float64(c.Draws*c.Thin*c.Chains)
	return iterations >= 100 && float64(c.Acceptance) < empty+least+2*math.Sqrt(empty*(1-empty)/iterations)
}
