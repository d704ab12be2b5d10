package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// IsDiscrete reports whether the likelihood is a probability, and not a density.
func (f *Family) IsDiscrete() bool { return f.Counts || f.TakesTrials || f.categories != nil }

// MeanLabel says what the mean of the named response is, for the axis of a plot.
func (f *Family) MeanLabel(response string) string {
	switch {
	case f.TakesTrials:
		return "probability of " + response
	case f.categories != nil:
		return "mean category"
	default:
		return "mean " + response
	}
}

// A Scoring takes responses as a likelihood has them to the numbers that they count as in a mean or a quantile.
// Those are the responses themselves, except that the categories 0, 1 and so on count as their labels or their positions.
type Scoring struct {
	scores []float64
	// ByPosition says that there are categories whose labels are not all numbers, so that they count as 1, 2 and so on.
	ByPosition bool
}

// Scoring returns the scoring of the family's responses.
func (f *Family) Scoring() Scoring {
	scores, areLabels := f.scores()
	return Scoring{scores: scores, ByPosition: !areLabels}
}

// Score returns the number that a response counts as. NaN stays NaN.
func (s Scoring) Score(y float64) float64 {
	if s.scores == nil || math.IsNaN(y) {
		return y
	}
	return s.scores[int(y)]
}

// Means computes the expected score of one row's response under each of many draws. It is not safe for concurrent use.
type Means struct {
	family     *Family
	draws      int
	calculator vec.Calculator
	scores     []float64
	// cuts holds the draws of each cut between two categories, and below is scratch space. Both are padded.
	cuts  [][]float64
	below []float64
}

// NewMeans takes the draws of each auxiliary parameter, padded as [vec.Padded] says.
func (f *Family) NewMeans(aux [][]float64, draws int) *Means {
	m := &Means{family: f, draws: draws, scores: f.Scoring().scores}
	if m.scores == nil {
		return m
	}
	m.cuts = cutsOfDraws(aux, vec.Padded(draws))
	m.below = vec.Make[float64](vec.Padded(draws))
	return m
}

// Probabilities returns the probability of each category at the padded eta, averaged over the draws.
// It returns nil if the response has no categories. It overwrites scratch, which must be as long as eta.
func (m *Means) Probabilities(scratch, eta []float64) []float64 {
	if m.scores == nil {
		return nil
	}
	return m.Set(scratch, eta)
}

// Set sets means from the padded eta, and returns what [Means.Probabilities] does.
func (m *Means) Set(means, eta []float64) (probabilities []float64) {
	if m.scores == nil {
		m.setInverseLinks(means, eta)
		return nil
	}
	// The expected score is the highest score plus Σₖ (scoreₖ − scoreₖ₊₁)·P(y ≤ k).
	clear(means)
	floats.AddConst(m.scores[len(m.scores)-1], means)
	previous := 0.0
	for k, cut := range m.cuts {
		m.setInverseLinks(m.below, floats.SubTo(m.below, cut, eta))
		vec.Axpy(means, m.scores[k]-m.scores[k+1], m.below)
		atMost := floats.Sum(m.below[:m.draws]) / float64(m.draws)
		probabilities = append(probabilities, max(atMost-previous, 0))
		previous = atMost
	}
	return append(probabilities, max(1-previous, 0))
}

func (m *Means) setInverseLinks(dst, eta []float64) {
	for first := 0; first < len(eta); first += vec.BlockRows {
		block := eta[first:min(first+vec.BlockRows, len(eta))]
		m.calculator.Begin(len(block))
		copy(dst[first:], m.family.inverseLink(&m.calculator, block))
	}
}

// inverseLink returns the mean, or the probability, that each η stands for.
func (f *Family) inverseLink(c *vec.Calculator, eta []float64) []float64 {
	switch f.Link {
	case Linear.Link:
		return eta
	case Poisson.Link:
		return c.Exp(eta)
	case Logistic.Link:
		return logistic(c, eta)
	default:
		return c.Exp(f.probabilityLink().atEach(c, eta).logBelow)
	}
}
