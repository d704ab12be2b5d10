package crosschain

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// An idealChain makes independent draws in a Gaussian mode of one dimension, whose mass is exp(logMass).
// Its acceptance is exp(−h²). It has no searches, so the methods that it leaves out are never called.
type idealChain struct {
	warmup.Chain
	mean, sd, logMass float64
	point             warmup.Point
	scheme            *Scheme
}

func newIdealChain(mean, sd, logMass float64, sharing Sharing) *idealChain {
	c := &idealChain{mean: mean, sd: sd, logMass: logMass}
	c.moveTo(1)
	m := metric.New(1)
	options := warmup.Options{Dim: 1, Metric: metric.Diagonal, Tunes: true, Rules: warmup.Rules{MeasuresJumps: true}}
	c.scheme = New(&warmup.State{Options: options, Metric: &m, Length: 1000}, c, sharing)
	return c
}

func (c *idealChain) Current() warmup.Point { return c.point }

// moveTo puts the chain z standard deviations from its mean.
func (c *idealChain) moveTo(z float64) {
	c.point = warmup.Point{X: []float64{c.mean + c.sd*z}, Grad: []float64{z / c.sd}, Potential: z*z/2 + math.Log(c.sd) - c.logMass}
}

// runStage runs the chains to their next meeting, and returns their schemes.
func runStage(r *rand.Rand, chains ...*idealChain) (schemes []*Scheme) {
	for _, c := range chains {
		s := c.scheme
		for s.Done < s.NextMeeting() {
			s.BeforeIteration()
			c.moveTo(r.NormFloat64())
			s.Done++
			s.AfterIteration(warmup.Iteration{Point: c.point, Acceptance: math.Exp(-s.StepSize * s.StepSize), Gradients: 1, Accepted: true})
		}
		schemes = append(schemes, s)
	}
	return schemes
}

func TestEachClusterGetsItsOwnMetricAndTheTargetAcceptance(t *testing.T) {
	sharing := Sharing{Chains: 3}
	chains := []*idealChain{newIdealChain(0, 2, 0, sharing), newIdealChain(100, 0.1, 0, sharing), newIdealChain(0, 2, 0, sharing)}
	r := rand.New(rand.NewPCG(1, 1))
	var meetings []int
	for chains[0].scheme.NextMeeting() > 0 {
		meetings = append(meetings, chains[0].scheme.NextMeeting())
		if outcome := Meet(runStage(r, chains...)); len(outcome.Relocated) > 0 {
			t.Fatal("a chain was taken from a mode of equal mass")
		}
	}
	if lastThree := meetings[len(meetings)-3:]; meetings[0] != 10 || !slices.Equal(lastThree, []int{780, 920, 1000}) {
		t.Errorf("the meetings were at %v", meetings)
	}
	for _, c := range chains {
		Near(t, "the scale", c.scheme.Metric.Scale[0], c.sd, 1e-9)
		Near(t, "h", c.scheme.StepSize, math.Sqrt(-math.Log(0.76)), 0.005)
	}
}

func TestTheBoundsOnAMassHoldItsTrueValue(t *testing.T) {
	// The estimate leaves out the entropy of N(0, 1), and moveTo the log of its normalising constant. They differ by a half.
	const constant = -0.5
	for _, c := range []*idealChain{newIdealChain(0, 0.01, -7, Sharing{Chains: 1}), newIdealChain(5, 40, 3, Sharing{Chains: 1})} {
		c.scheme.Window.End = 900
		mass := runStage(rand.New(rand.NewPCG(1, 1)), c)[0].estimateMass()
		if want := c.logMass + constant; mass.lower > want || mass.upper < want || mass.upper-mass.lower > 1 {
			t.Errorf("the bounds on %v are %+v", want, mass)
		}
	}
}

func TestAChainInANegligibleModeIsMovedOnceItHasComeToRest(t *testing.T) {
	heavy, light := newIdealChain(0, 1, 0, Sharing{Chains: 2}), newIdealChain(100, 1, -30, Sharing{Chains: 2})
	r := rand.New(rand.NewPCG(1, 1))
	if outcome := Meet(runStage(r, heavy, light)); len(outcome.Relocated) > 0 {
		t.Fatal("a chain was moved before its Φ was known to have stopped falling")
	}
	outcome := Meet(runStage(r, heavy, light))
	if !slices.Equal(outcome.Relocated, []*Scheme{light.scheme}) || light.point.X[0] != heavy.point.X[0] {
		t.Errorf("%d chains were moved, and the light one is at %v", len(outcome.Relocated), light.point.X)
	}
}

func TestEnergyErrorsAreJudgedByTheDocumentedRates(t *testing.T) {
	for name, c := range map[string]struct {
		counts         errorCounts
		refine, funnel bool
	}{
		"one large error in 125, and four by chance": {errorCounts{1000, 12, 0, 12}, false, false},
		"one more":                      {errorCounts{1000, 13, 0, 13}, true, false},
		"fewer, but in the tails":       {errorCounts{1000, 7, 0, 0}, true, false},
		"a single unstable step":        {errorCounts{100, 1, 1, 1}, false, false},
		"unstable steps in the bulk":    {errorCounts{1000, 4, 2, 3}, true, true},
		"unstable steps in the tails":   {errorCounts{1000, 4, 2, 2}, true, false},
		"unstable steps, but very rare": {errorCounts{2000, 2, 2, 2}, false, false},
	} {
		if refine, funnel := c.counts.callForRefinement(), c.counts.showFunnel(); refine != c.refine || funnel != c.funnel {
			t.Errorf("%s: refine is %v, and funnel is %v", name, refine, funnel)
		}
	}
}
