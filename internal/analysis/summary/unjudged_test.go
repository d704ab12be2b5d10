package summary_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestOnlyDerivedValuesThatCannotBeJudgedAreSetApart(t *testing.T) {
	// A value is a function of a chain's index, and of a normal draw that is repeated once, as after a rejection.
	type value func(chain int, z float64) float64
	inOneChain := func(chain int, z float64) float64 { return float64(chain) * math.Round(z) }
	for name, c := range map[string]struct {
		value          value
		sampled, threw bool
		want           stored.Unjudged
	}{
		"constant":                       {value: func(int, float64) float64 { return 2 }, want: stored.Constant},
		"constant but for rounding":      {value: func(chain int, _ float64) float64 { return 1 + 0x1p-52*float64(chain) }, want: stored.Constant},
		"discrete, and frozen in one":    {value: inOneChain, want: stored.Discrete},
		"infinite":                       {value: func(_ int, z float64) float64 { return math.Log(max(z, 0)) }, want: stored.NotFinite},
		"discrete, and mixing well":      {value: func(_ int, z float64) float64 { return math.Round(z) }},
		"continuous, and not mixed":      {value: func(chain int, z float64) float64 { return z + float64(chain) }},
		"undefined through an exception": {value: func(_ int, z float64) float64 { return math.Sqrt(z) }, threw: true},
		"sampled":                        {value: inOneChain, sampled: true},
	} {
		source := summary.Source{Names: []string{name}, Chains: []int{0, 1}, Draws: 2000, DerivingThrew: c.threw}
		if !c.sampled {
			source.DerivedValues = 1
		}
		source.Read = func(dst [][]float64, chain, _ int) error {
			random := rand.New(rand.NewPCG(1, uint64(chain)))
			for i := 0; i < len(dst[0]); i += 2 {
				dst[0][i] = c.value(chain, random.NormFloat64())
				dst[0][i+1] = dst[0][i]
			}
			return nil
		}
		s := Must(summary.New().Summarise(t.Context(), source))(t)
		if got := s.Parameters[0].Unjudged; got != c.want || (len(s.Frozen) > 0) != c.sampled {
			t.Errorf("%s: it is set apart as %q, with the frozen chains %v", name, got, s.Frozen)
		}
	}
}
