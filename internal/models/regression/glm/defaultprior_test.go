package glm_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// A fitted value is the posterior of one row's linear predictor.
type fitted struct{ mean, sd float64 }

// fittedValues samples a model under the default prior, which must give no warning.
func fittedValues(t *testing.T, csv, source, family string) []fitted {
	const chains, draws, everyNthRow = 2, 1500, 20
	newTarget, said, err := build(t, csv, source, family, "default")
	Check(t, err)
	if strings.Contains(said, "the prior") {
		t.Errorf("%s: %s", source, said)
	}
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Seed: 1, Warmup: 1000}, chains, draws))(t)
	d := Must(Must(formula.Parse(source))(t).Design(Must(table.Read(strings.NewReader(csv), table.Options{All: true}))(t)))(t)
	var values []fitted
	for row := 0; row < len(d.Response.Values); row += everyNthRow {
		etas := make([]float64, chains*draws)
		for i := range etas {
			if d.Offset != nil {
				etas[i] = d.Offset[row]
			}
			for j, column := range d.Columns {
				etas[i] += column[row] * result.Draws[j][i/draws][i%draws]
			}
		}
		mean, sd := stat.MeanStdDev(etas, nil)
		values = append(values, fitted{mean: mean, sd: sd})
	}
	return values
}

// Each list writes one model in several ways. X, Z and E stand for x, z and the exposure in random units.
var rewritings = [][]string{
	{"x + z", "X + Z", "0 + I(0 * z + 1) + X + Z"},
	{"I(z > 0) + x", "0 + I(z > 0) + X", "0 + X + I(z <= 0)"},
	{"x * z", "X * Z", "0 + I(0 * z + 7) + X + Z + I(X * Z)"},
	{"x + I(x^2)", "X + I(X^2)"},
	{"I(z > 0) * x", "0 + I(z > 0)/X"},
	{"x + offset(log(exposure))", "X + offset(log(E))", "0 + I(0 * z + 1) + X + offset(log(E) + 30)"},
	{"I(z > 0) * x + offset(log(exposure))", "0 + I(z > 0) * X + offset(log(E) - 30)"},
}

func TestHowAModelIsWrittenMovesNoFittedValue(t *testing.T) {
	const tolerance = 0.2 // posterior sds, of which Monte Carlo error takes about 0.03
	_, csv := simulate(600)
	for seed, family := range []struct{ name, response string }{{"linear", "real"}, {"logistic", "binary"}, {"poisson", "count"}} {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		unit := func() float64 { return math.Pow(10, 12*random.Float64()-6) }
		recoded := func(name string) string {
			return fmt.Sprintf("I((%s + %.0f) * %g)", name, 2000*random.NormFloat64(), unit())
		}
		worst := 0.0
		for _, ways := range rewritings {
			want := fittedValues(t, csv, family.response+" ~ "+ways[0], family.name)
			for _, way := range ways[1:] {
				units := strings.NewReplacer("X", recoded("x"), "Z", recoded("z"), "E", fmt.Sprintf("exposure * %g", unit()))
				source := family.response + " ~ " + units.Replace(way)
				for i, got := range fittedValues(t, csv, source, family.name) {
					Near(t, source+": mean", got.mean, want[i].mean, tolerance*want[i].sd)
					Near(t, source+": sd", got.sd, want[i].sd, tolerance*want[i].sd)
					worst = max(worst, math.Abs(got.mean-want[i].mean)/want[i].sd)
				}
			}
		}
		t.Logf("%s: the largest move is %.3f sd", family.name, worst)
	}
}

func TestCollinearColumnsLeaveTheJointPriorProper(t *testing.T) {
	_, csv := simulate(200)
	newTarget, said, err := build(t, csv, "real ~ z + I(2 * z) + I(0 * x):z", "linear", "default")
	Check(t, err)
	Says(t, said, "collinear columns")
	all, _ := posterior(t, newTarget)
	plain, _ := posterior(t, target(t, csv, "real ~ z", "linear", "default"))
	Near(t, "the slope that the data can tell", all[1].Mean+2*all[2].Mean, plain[1].Mean, 4*(all[1].MCSEMean+2*all[2].MCSEMean))
}
