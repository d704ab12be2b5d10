package distribution_test

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestDistributionsAreGonumsAndReadBackAsTheyAreWritten(t *testing.T) {
	for text, logDensity := range map[string]func(float64) float64{
		"normal(1, 2)":       distuv.Normal{Mu: 1, Sigma: 2}.LogProb,
		"student_t(4, 1, 2)": distuv.StudentsT{Nu: 4, Mu: 1, Sigma: 2}.LogProb,
		"cauchy(1, 2)":       distuv.StudentsT{Nu: 1, Mu: 1, Sigma: 2}.LogProb,
		"exponential(3)":     distuv.Exponential{Rate: 3}.LogProb,
		"gamma(2.5, 3)":      distuv.Gamma{Alpha: 2.5, Beta: 3}.LogProb,
		"flat":               func(float64) float64 { return 0 },
	} {
		const x, step = 0.7, 1e-5
		l := Must(distribution.Parse(text))(t)
		Near(t, text, l.Potential(x)-l.Potential(5), logDensity(5)-logDensity(x), 1e-12)
		Near(t, "the slope of "+text, l.Slope(x), (logDensity(x-step)-logDensity(x+step))/(2*step), 1e-8)
		if l.String() != text {
			t.Errorf("%s is written %s", text, l)
		}
	}
}
