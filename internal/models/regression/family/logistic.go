package family

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// Logistic is y ~ Bernoulli(1 / (1 + exp −η)).
var Logistic = Family{
	Name:           "logistic",
	Aliases:        []string{"binomial", "bernoulli"},
	Likelihood:     bernoulli{},
	Read:           readBinary,
	SeparationLoss: bernoulliLoss,
	FastPath:       LogitKernel,
}

// bernoulli takes exp only of −|η|, which cannot overflow.
type bernoulli struct{}

func (bernoulli) Potential(y, eta float64, _ []float64) float64 {
	return max(eta, 0) - y*eta + math.Log1p(math.Exp(-math.Abs(eta)))
}

func (bernoulli) LogConstant(float64) float64 { return 0 }

func (bernoulli) Gradient(y, eta float64, _, _ []float64) (slope, information float64) {
	lesserOdds := math.Exp(-math.Abs(eta))
	probability := 1 / (1 + lesserOdds)
	if eta < 0 {
		probability *= lesserOdds
	}
	return probability - y, lesserOdds / ((1 + lesserOdds) * (1 + lesserOdds))
}

func (bernoulli) Draw(eta float64, _ []float64, random *rand.Rand) float64 {
	if random.Float64()*(1+math.Exp(-eta)) < 1 {
		return 1
	}
	return 0
}

// A 1 grows ever likelier as η rises, and a 0 as it falls.
func bernoulliLoss(y, change float64) float64 {
	if y > 0 {
		return -change
	}
	return change
}

func readBinary(r Response) (y []float64, notes []string, err error) {
	if r.Kind != table.Numeric {
		return readLabels(r)
	}
	rule := fmt.Sprintf("logistic regression needs a binary one: 0 and 1, or two labels (for other codes write factor(%.80s))", r.Name)
	if err := r.requireEach(func(y float64) bool { return y == 0 || y == 1 }, rule); err != nil {
		return nil, nil, err
	}
	return r.Values, []string{fmt.Sprintf("Modelling the probability that %s is 1.", r.Name)}, nil
}

// readLabels codes labels as 0 and 1: by their meaning if they all have one, and otherwise in order, as R does.
func readLabels(r Response) (y []float64, notes []string, err error) {
	codes, meaningful := codesByMeaning(r.Levels)
	if !meaningful {
		const mostShown = 5
		if len(r.Levels) != 2 {
			return nil, nil, fmt.Errorf("logistic regression needs a binary response, but %.80s has %d labels, among them %.40q",
				r.Name, len(r.Levels), r.Levels[:min(len(r.Levels), mostShown)])
		}
		codes = []float64{0, 1}
	}
	y = make([]float64, len(r.Values))
	for row, level := range r.Values {
		y[row] = codes[int(level)]
	}
	mapping := make([]string, len(codes))
	for level, code := range codes {
		mapping[level] = fmt.Sprintf("%q = %v", r.Levels[level], code)
	}
	return y, []string{fmt.Sprintf("Coded the response %s as %s.", r.Name, strings.Join(mapping, ", "))}, nil
}

func codesByMeaning(labels []string) (codes []float64, ok bool) {
	for _, label := range labels {
		switch strings.ToLower(label) {
		case "yes", "y", "true", "1":
			codes = append(codes, 1)
		case "no", "n", "false", "0":
			codes = append(codes, 0)
		default:
			return nil, false
		}
	}
	return codes, true
}
