package verdict_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestFindingsNameTheChainAndTheRemedy(t *testing.T) {
	for _, c := range []struct {
		draws       int
		value       func(chain int, z float64) float64
		label, says string
	}{
		{1000, func(_ int, z float64) float64 { return z }, "", ""},
		{1000, func(chain int, z float64) float64 { return z + float64(chain/3*8) }, "chains in different modes", "chain 4 has settled apart"},
		{1000, func(chain int, z float64) float64 { return z * float64(min(chain, 1)) }, "a chain is frozen", "chain 1 is frozen"},
		{1000, func(chain int, z float64) float64 { return z + float64(chain)/4 }, "not mixed", "disagree on beta"},
		{1000, func(_ int, z float64) float64 { return math.Log(z) }, "draws not finite", "beta has draws"},
		{1000, func(int, float64) float64 { return 1 }, "chains do not move", "no parameter varies"},
		{80, func(_ int, z float64) float64 { return z }, "too few draws", "About --draws"},
	} {
		source := summary.Source{Names: []string{"fixed", "beta"}, Chains: []int{0, 1, 2, 3}, Draws: c.draws, Read: func(dst [][]float64, chain, first int) error {
			r := rand.New(rand.NewPCG(1, uint64(chain)))
			for k, column := range dst {
				for i := range column {
					column[i] = 7
					if first+k == 1 {
						column[i] = c.value(chain, r.NormFloat64())
					}
				}
			}
			return nil
		}}
		findings := append(verdict.Findings(Must(summary.New().Summarise(t.Context(), source))(t)), verdict.Finding{})
		Says(t, findings[0].Fact+findings[0].Advice, c.says)
		if findings[0].Label != c.label {
			t.Errorf("found %+v, want %q", findings[0], c.label)
		}
	}
}
