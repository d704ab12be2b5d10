package verdict

import (
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// recommend returns a command for a POSIX shell that fits a cell again, with its settings and
// every other flag that its verdict depends on.
func recommend(c *shown.Cell, p *stored.Plan) string {
	words := []string{"coordinator", "fit"}
	add := func(flag, value string) { words = append(words, "--"+flag, shown.Quote(value)) }
	number := func(requested sampler.Setting, tuned shown.Number) string {
		if _, fixed := requested.Value(); fixed {
			return requested.String()
		}
		return shown.Short(tuned)
	}
	for _, argument := range p.Arguments {
		if argument.Switch {
			words = append(words, "--"+argument.Flag)
		} else {
			add(argument.Flag, argument.Value)
		}
	}
	add("sampler", string(c.Sampler))
	if c.UsesGamma() {
		add("gamma", number(c.Requested.Gamma, c.Gamma))
	}
	if !c.Sampler.Traits().ChoosesSteps {
		add("steps", strconv.Itoa(int(c.Steps)))
	}
	add("step-size", number(c.Requested.StepSize, c.StepSize))
	add("metric", string(c.Metric))
	if c.Refined {
		add("refine", string(sampler.RefineOn))
	}
	if c.Thin > 1 {
		add("thin", strconv.Itoa(c.Thin))
	}
	if p.Chains != plan.DefaultChains {
		add("chains", strconv.Itoa(p.Chains))
	}
	if p.GroupSize > 0 {
		add("groups", strconv.Itoa(p.Chains/p.GroupSize))
	}
	if p.AutoWarmup {
		add("warmup", plan.AutoWarmup)
	} else if p.Warmup != plan.DefaultWarmup {
		add("warmup", strconv.Itoa(p.Warmup))
	}
	for _, pattern := range p.Keep {
		add("keep", pattern)
	}
	for _, pattern := range p.Omit {
		add("omit", pattern)
	}
	if p.Seed != plan.DefaultSeed {
		add("seed", strconv.FormatUint(p.Seed, 10))
	}
	add("draws", strconv.Itoa(c.Goal))
	for _, word := range p.Fleet {
		words = append(words, shown.Quote(word))
	}
	return strings.Join(words, " ")
}
