package shown

import (
	"fmt"
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Why a cell stopped where it did.
const (
	StoppedByRace = "race"
	StoppedAtESS  = "ess-reached"
	StoppedAtCap  = "max-draws"
)

// A Config is a [sampler.Config] as it is shown.
type Config struct {
	Method     sampler.Method     `json:"sampler"`
	Gamma      sampler.Setting    `json:"gamma"`
	Steps      sampler.Setting    `json:"steps"`
	Time       float64            `json:"time,omitempty"`
	StepSize   sampler.Setting    `json:"step_size"`
	Metric     sampler.Metric     `json:"metric"`
	Acceptance float64            `json:"acceptance,omitempty"`
	Refine     sampler.Refinement `json:"refine,omitempty"`
}

// A Cell is the report on one point of the grid.
type Cell struct {
	Cell int `json:"cell"`
	Rank int `json:"rank"`
	// Converged is the test on R-hat and ESS. Trusted also needs there to be no divergence.
	Converged bool `json:"converged"`
	Trusted   bool `json:"trusted"`
	// Verdict is a few words, and Problems say more and what to do.
	Verdict  string   `json:"verdict"`
	Problems []string `json:"problems"`
	Stopped  string   `json:"stopped,omitempty"`
	// Notes say what warm-up did with the chains.
	Notes []string `json:"notes,omitempty"`

	// Requested is the cell as the grid has it. Where it is tuned, the next figures are medians over the chains.
	Requested Config         `json:"requested"`
	Sampler   sampler.Method `json:"sampler"`
	Gamma     Number         `json:"gamma"`
	Steps     Number         `json:"steps"`
	StepSize  Number         `json:"step_size"`
	Metric    sampler.Metric `json:"metric"`
	Refined   bool           `json:"refined,omitempty"`

	Chains       int `json:"chains"`
	FailedChains int `json:"failed_chains"`
	Warmup       int `json:"warmup"`
	Thin         int `json:"thin"`
	// Draws is what every surviving chain has, and Goal what each is to reach.
	Draws           int     `json:"draws"`
	Goal            int     `json:"goal"`
	Acceptance      Number  `json:"acceptance"`
	Divergences     int     `json:"divergences"`
	Gradients       int     `json:"gradients"`
	WarmupGradients int     `json:"warmup_gradients"`
	CPUSeconds      float64 `json:"cpu_seconds"`

	// SummaryDraws is the number of draws per chain behind the figures below.
	SummaryDraws       int         `json:"summary_draws"`
	MaxRhat            Number      `json:"max_rhat"`
	MaxNestedRhat      *Number     `json:"max_nested_rhat,omitempty"`
	MinESS             Number      `json:"min_ess"`
	ESSPerGradient     Number      `json:"ess_per_gradient"`
	ESSMeanPerGradient Number      `json:"ess_mean_per_gradient"`
	ESSVarPerGradient  Number      `json:"ess_var_per_gradient"`
	Functions          []Function  `json:"functions,omitempty"`
	Parameters         []Parameter `json:"parameters"`
	// GroupEffects is the number of group-level effects, which come last in Parameters.
	GroupEffects int `json:"group_effect_count,omitempty"`
}

// Leading returns the parameters other than the group-level effects, or the effects if the cell has nothing else.
func (c *Cell) Leading() []Parameter {
	if c.GroupEffects == len(c.Parameters) {
		return c.Parameters
	}
	return c.Parameters[:len(c.Parameters)-c.GroupEffects]
}

// A Function is the worst ESS over the parameters for one of the paper's test functions.
type Function struct {
	Name           string `json:"name"`
	ESS            Number `json:"ess"`
	ESSPerGradient Number `json:"ess_per_gradient"`
	// ESSPerTime is in the units of the paper's toy tables: per π/2 of integration time.
	ESSPerTime Number `json:"ess_per_time"`
}

// Settings describes the cell in a few words.
func (c *Cell) Settings() string {
	value := func(n Number, requested sampler.Setting) string {
		if !n.Defined() { // it is still being tuned
			return requested.String()
		}
		return Short(n)
	}
	text := string(c.Sampler)
	if c.UsesGamma() {
		text += " γ=" + value(c.Gamma, c.Requested.Gamma)
	}
	if !c.Sampler.Traits().ChoosesSteps {
		text += " L=" + value(c.Steps, c.Requested.Steps)
	}
	text += " h=" + value(c.StepSize, c.Requested.StepSize)
	if c.Metric != sampler.Identity {
		text += fmt.Sprintf(", %s metric", c.Metric)
	}
	if c.Refined {
		text += ", refined steps"
	}
	return text
}

// SamplerLabel names the sampler in a table or a legend.
func (c *Cell) SamplerLabel() string {
	if c.Refined {
		return string(c.Sampler) + ", refined"
	}
	return string(c.Sampler)
}

// UsesGamma reports whether the cell's sampler has a friction.
func (c *Cell) UsesGamma() bool { return c.Sampler.Traits().UsesFriction }

// WorstMomentESS returns the least ESS of any parameter's mean or variance, which is the ESS in ESSPerGradient.
func (c *Cell) WorstMomentESS() Number {
	return Least(c.Parameters, func(p Parameter) Number { return min(p.ESSMean, p.ESSVar) })
}

// LogEfficiencyVariance returns the Monte Carlo variance of log(ESSPerGradient), by the rule of thumb 4/ESS.
func (c *Cell) LogEfficiencyVariance() float64 {
	const varianceTimesESS = 4
	return varianceTimesESS / float64(c.WorstMomentESS())
}

// NoiseMargin is how many standard errors of efficiency tell two cells apart.
const NoiseMargin = 2

// ClearlyBehind reports whether the cell's efficiency is more than NoiseMargin standard errors below another's.
func (c *Cell) ClearlyBehind(leader *Cell) bool {
	gap := math.Log(float64(leader.ESSPerGradient / c.ESSPerGradient))
	return gap > NoiseMargin*math.Sqrt(c.LogEfficiencyVariance()+leader.LogEfficiencyVariance())
}

// DecisiveRhat is the largest R-hat of the kind that the verdict rests on.
func (c *Cell) DecisiveRhat() Number { return Greatest(c.Parameters, Parameter.DecisiveRhat) }

// Hopeless reports whether the chains are all but motionless.
func (c *Cell) Hopeless() bool {
	const (
		// leastAcceptance is so low that no length of run would make up for it.
		leastAcceptance = 0.01
		// enoughIterations make the share of empty trajectories near enough to normal.
		enoughIterations = 100
	)
	if !c.Sampler.Traits().GeometricSteps {
		return c.Acceptance < leastAcceptance
	}
	// A trajectory of no steps counts as accepted, and a geometric number of steps with mean L is 0 with probability 1/(L+1).
	// The limit allows two binomial standard errors for chance in the number of such trajectories.
	empty := 1 / float64(c.Steps+1)
	iterations := float64(c.Draws * c.Thin * c.Chains)
	chance := 2 * math.Sqrt(empty*(1-empty)/iterations)
	return iterations >= enoughIterations && float64(c.Acceptance) < empty+leastAcceptance+chance
}
