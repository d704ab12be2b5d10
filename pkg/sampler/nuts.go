package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// NUTS is the No-U-Turn sampler (Hoffman and Gelman 2014) in the multinomial form that Stan has (Betancourt 2017).
const NUTS Method = "nuts"

const (
	// maxTreeDepth and the target acceptance nutsTarget are Stan's defaults.
	maxTreeDepth = 10
	nutsTarget   = 0.8
)

// MaxTreeDepth returns how many times NUTS doubles a trajectory at most. A later release may choose another number.
func MaxTreeDepth() int { return maxTreeDepth }

var nutsKernel = kernel{
	method:      NUTS,
	traits:      Traits{ChoosesSteps: true, Statistics: []string{"tree_depth"}},
	pinnedSteps: 1<<maxTreeDepth - 1,
	bind:        func(d *dynamics) transition { return newNUTS(d).iterate },
	tuning:      warmup.Rules{Length: warmup.SingleStep, TargetAcceptance: func(float64, int, float64) float64 { return nutsTarget }},
}

// A tree summarises a stretch of a trajectory, in the order in which it was made.
type tree struct {
	// first and last are the velocities at its ends, and sum is the sum of all its velocities.
	first, last, sum []float64
	// chosen is one of its points, drawn in proportion to exp(−H). logWeight is log Σ exp(−H) over all its points.
	chosen    *point
	logWeight float64
}

func newTree(dim int) *tree {
	vector := func() []float64 { return vec.Make[float64](dim) }
	return &tree{first: vector(), last: vector(), sum: vector(), chosen: newPoint(dim)}
}

// setTo makes t the tree of the one point p.
func (t *tree) setTo(p *point, logWeight float64) {
	copy(t.first, p.v)
	copy(t.last, p.v)
	copy(t.sum, p.v)
	t.chosen.set(p)
	t.logWeight = logWeight
}

// extend appends next to t, but does not choose a point. It reports whether the two together turn back:
// as a whole, or across the joint, where a U-turn would otherwise go unseen.
func (t *tree) extend(next *tree) (turns bool) {
	turns = turnsBack(t.first, next.last, t.sum, next.sum) ||
		turnsBack(t.first, next.first, t.sum, next.first) ||
		turnsBack(t.last, next.last, t.last, next.sum)
	vec.Axpy(t.sum, 1, next.sum)
	copy(t.last, next.last)
	larger := max(t.logWeight, next.logWeight)
	t.logWeight = larger + math.Log1p(math.Exp(-math.Abs(t.logWeight-next.logWeight)))
	return turns
}

// turnsBack reports whether either end of a stretch moves against the sum of its velocities, which is given in two parts.
func turnsBack(first, last, part, rest []float64) bool {
	return vec.Dot(first, part)+vec.Dot(first, rest) <= 0 || vec.Dot(last, part)+vec.Dot(last, rest) <= 0
}

// nuts is the scratch space of one chain.
type nuts struct {
	*dynamics
	// whole is the trajectory so far, addition is the tree that doubles it, and halves[k] is the second half of a tree of depth k + 1.
	whole, addition *tree
	halves          [maxTreeDepth]*tree

	startEnergy float64
	// result sums the acceptance probability of each point as a proposal, and counts the gradients.
	result Transition
}

func newNUTS(d *dynamics) *nuts {
	dim := len(d.current.x)
	n := &nuts{dynamics: d, whole: newTree(dim), addition: newTree(dim)}
	for k := range n.halves {
		n.halves[k] = newTree(dim)
	}
	return n
}

// iterate doubles a trajectory, each time in a random direction, until it turns back, and moves to one of its points.
func (n *nuts) iterate(s Settings) Transition {
	const evenChance = 0.5
	n.drawVelocity(1)
	n.startEnergy = n.current.energy()
	n.result = Transition{}
	n.whole.setTo(n.current, 0)
	growing, resting := n.sparePoints()
	growing.set(n.current)
	resting.set(n.current)

	h, depth := s.StepSize, 0
	for depth < maxTreeDepth {
		if n.random.uniform() < evenChance {
			h = -h
			growing, resting = resting, growing
			n.whole.first, n.whole.last = n.whole.last, n.whole.first
		}
		if usable := n.grow(n.addition, growing, h, depth); !usable {
			break
		}
		depth++
		// The new half is favoured, which moves the chain further and is still exact.
		if math.Log(n.random.uniform()) < n.addition.logWeight-n.whole.logWeight {
			n.current.set(n.addition.chosen)
			n.result.Accepted = true
		}
		if turns := n.whole.extend(n.addition); turns {
			break
		}
	}
	n.statistics[0] = float64(depth)
	n.result.Acceptance /= float64(n.result.Gradients)
	return n.result
}

// grow takes 2^depth steps from end, and makes t their tree. It returns false if the steps diverge or contain a U-turn.
func (n *nuts) grow(t *tree, end *point, h float64, depth int) (usable bool) {
	if depth == 0 {
		return n.step(t, end, h)
	}
	second := n.halves[depth-1]
	if !n.grow(t, end, h, depth-1) || !n.grow(second, end, h, depth-1) {
		return false
	}
	turns := t.extend(second)
	if math.Log(n.random.uniform()) < second.logWeight-t.logWeight {
		t.chosen, second.chosen = second.chosen, t.chosen
	}
	return !turns
}

// step takes one leapfrog step from end, and makes t the tree of that point. It returns false if the step diverges.
func (n *nuts) step(t *tree, end *point, h float64) (usable bool) {
	err := n.leapfrog(end, h)
	delta := end.energy() - n.startEnergy
	if err != nil || !vec.Finite(delta) || n.abandoned.Load() {
		delta = math.Inf(1)
	}
	n.result.Gradients++
	n.result.Acceptance += min(1, math.Exp(-delta))
	n.result.EnergyError = max(n.result.EnergyError, delta)
	n.result.Divergent = delta > divergence
	t.setTo(end, -delta)
	return !n.result.Divergent
}
