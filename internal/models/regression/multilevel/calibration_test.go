//go:build integration

package multilevel_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

var replicates = flag.Int("calibration.replicates", 60, "data sets for each model in simulation-based calibration")

// correlatedSlopes draws a model's parameters from its prior, and its data from them. Its levels have 1 to 8 rows.
func correlatedSlopes(random *rand.Rand) (m model, truth []float64) {
	const levels = 8
	normal := random.NormFloat64
	intercept, slope, tau0, tau1 := normal(), normal(), math.Abs(normal()), math.Abs(normal())
	correlation := 2*distuv.Beta{Alpha: 2, Beta: 2, Src: random}.Rand() - 1
	sigma := distuv.Gamma{Alpha: 4, Beta: 6, Src: random}.Rand()
	m = model{csv: "y,x,g\n", formula: "y ~ x + (x | g)", prior: "normal(0,1); sd=normal(0,1); cor=lkj(2); sigma=gamma(4,6)"}
	var intercepts, slopes []float64
	for j := range levels {
		shared := normal()
		intercepts = append(intercepts, tau0*shared)
		slopes = append(slopes, tau1*(correlation*shared+math.Sqrt(1-correlation*correlation)*normal()))
		for i := range j + 1 {
			x := float64(i%4) - 1
			m.csv += fmt.Sprintf("%v,%v,%d\n", intercept+intercepts[j]+(slope+slopes[j])*x+sigma*normal(), x, j)
		}
	}
	return m, slices.Concat([]float64{intercept, slope, tau0, tau1, correlation, sigma}, intercepts, slopes)
}

func crossedLogistic(random *rand.Rand) (m model, truth []float64) {
	const subjects, items = 12, 6
	normal := random.NormFloat64
	truth = []float64{normal(), normal(), math.Abs(normal()), math.Abs(normal())}
	const firstEffect = 4
	for j := range subjects + items {
		truth = append(truth, truth[2+j/subjects]*normal())
	}
	m = model{csv: "y,x,s,i\n", family: "logistic", formula: "y ~ x + (1 | s) + (1 | i)", prior: "normal(0,1); sd=normal(0,1)"}
	for row := range subjects * items {
		s, i := row/items, row%items
		x := float64((s+i)%3) - 1
		eta := truth[0] + truth[1]*x + truth[firstEffect+s] + truth[firstEffect+subjects+i]
		m.csv += fmt.Sprintf("%v,%v,%d,%d\n", family.Logistic.Draw(eta, nil, random), x, s, i)
	}
	return m, truth
}

// Simulation-based calibration (Talts and others 2018): the truth's rank among a right posterior's draws is uniform.
func TestTheTruthsRankIsUniform(t *testing.T) {
	Arithmetic(t)
	for name, simulate := range map[string]func(*rand.Rand) (model, []float64){"slopes": correlatedSlopes, "crossed": crossedLogistic} {
		t.Run(name, func(t *testing.T) {
			const draws, thin = 99, 3
			random := rand.New(rand.NewPCG(9, 9))
			var ranks Ranks
			for range *replicates {
				m, truth := simulate(random)
				ranks.Add(truth, Must(m.build(t))(t).sample(t, random.Uint64(), 1, 50, draws, thin).Draws)
			}
			ranks.RequireUniform(t)
		})
	}
}
