//go:build integration

package regression_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

var replicates = flag.Int("calibration.replicates", 40, "data sets for each family in simulation-based calibration")

// A simulation is parameters drawn from a prior, and data drawn from them.
type simulation struct {
	truth  []float64
	priors regression.Priors
	csv    string
}

// simulate gives every coefficient a normal distribution, and every auxiliary parameter a gamma distribution.
// It returns false for an ordinal response that lacks a category. Choosing by the data alone keeps ranks uniform.
func simulate(f *family.Family, random *rand.Rand) (s simulation, usable bool) {
	const rows = 30
	intercept, slope := 0.5*random.NormFloat64(), 0.3*random.NormFloat64()
	s = simulation{truth: []float64{intercept, slope}, priors: regression.Priors{"normal(0,0.5)", "x=normal(0,0.3)"}}
	var aux []float64
	for _, parameter := range f.Auxiliary {
		shape, rate := 4.0, 1.0
		if f.Name == "beta" {
			shape, rate = 20, 0.5 // so that no draw rounds to 0 or 1
		}
		aux = append(aux, distuv.Gamma{Alpha: shape, Beta: rate, Src: random}.Rand())
		s.priors = append(s.priors, fmt.Sprintf("%s=gamma(%v,%v)", parameter.Name, shape, rate))
	}
	s.truth = append(s.truth, aux...)
	if f.Name == "ordinal" {
		thresholds := []float64{intercept, 0.5 * random.NormFloat64()}
		slices.Sort(thresholds)
		s.truth = []float64{slope, thresholds[0], thresholds[1]}
		intercept, aux = -thresholds[0], []float64{thresholds[1] - thresholds[0]}
	}

	var csv strings.Builder
	csv.WriteString("y,x\n")
	seen := map[float64]bool{}
	for i := range rows {
		x := 2*float64(i)/rows - 0.5
		y := f.Draw(intercept+slope*x, aux, random)
		seen[y] = true
		fmt.Fprintf(&csv, "%v,%v\n", y, x)
	}
	s.csv = csv.String()
	return s, f.Name != "ordinal" || len(seen) == 3
}

// Simulation-based calibration (Talts and others 2018): the truth's rank among a right posterior's draws is uniform.
func TestTheTruthsRankIsUniform(t *testing.T) {
	Arithmetic(t)
	for _, f := range everyFamily(t) {
		t.Run(f.FullName(), func(t *testing.T) {
			t.Parallel()
			const draws, thin = 99, 3
			random := rand.New(rand.NewPCG(5, 5))
			var ranks Ranks
			for len(ranks) < *replicates {
				s, usable := simulate(f, random)
				if !usable {
					continue
				}
				m := Must(prepareContent(t, []byte(s.csv), regression.Kind{Family: f.FullName(), Formula: "y ~ x", Prior: s.priors}))(t)
				spec := chain.Spec{Seed: random.Uint64(), Warmup: 50, Thin: thin}
				result := Must(chain.Sample(t.Context(), Must(glm.Unpack(sent(t, m)))(t), spec, 1, draws))(t)
				ranks.Add(s.truth, result.Draws)
			}
			ranks.RequireUniform(t)
		})
	}
}
