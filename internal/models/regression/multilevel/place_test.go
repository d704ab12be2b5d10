package multilevel_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/initial"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

func TestAChainStartsAtAnyValuesThatTheModelReports(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, source := range []string{"y ~ x + (1 | b) + (x + z | a)", "y ~ x + (1 | a/b) + (x | c)"} {
		b := Must(model{csv: linearSurvey(150, 3), formula: source}.build(t))(t)
		target := b.newTarget()
		x, want, got := make([]float64, target.Dim()), make([]float64, len(b.names)), make([]float64, len(b.names))
		for _, stride := range []int{1, 3} {
			target.(chain.Starter).Start(x, random)
			target.(chain.Reporter).Report(want, x, 0)
			given := map[string]float64{}
			for j := 0; j < len(want); j += stride {
				given[b.names[j]] = want[j]
			}
			Must(initial.NewStarter(target, wire.Init{Values: Must(json.Marshal(given))(t)}))(t).Start(x, random)
			target.(chain.Reporter).Report(got, x, 0)
			for j := 0; j < len(want); j += stride {
				Near(t, b.names[j], got[j], want[j], 1e-5*(1+math.Abs(want[j])))
			}
		}
	}
}
