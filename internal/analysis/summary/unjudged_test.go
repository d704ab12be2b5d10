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
	// The outcome comes once, and lasts for a hundredth of its chain.
	calls := 0
	rare := func(int, float64) float64 {
		calls++
		if calls > 100 && calls <= 110 {
			return 1
		}
		return 0
	}
	for name, c := range map[string]struct {
		value          value
		sampled, threw bool
		want           stored.Unjudged
	}{
		"constant":                       {value: func(int, float64) float64 { return 2 }, want: stored.Constant},
		"constant but for rounding":      {value: func(chain int, _ float64) float64 { return 1 + 0x1p-52*float64(chain) }, want: stored.Constant},
		"discrete, and rare":             {value: rare, want: stored.Discrete},
		"infinite in one chain alone":    {value: func(chain int, z float64) float64 { return z + math.Log(float64(chain)) }},
		"discrete, and frozen in one":    {value: inOneChain},
		"infinite":                       {value: func(_ int, z float64) float64 { return math.Log(max(z, 0)) }, want: stored.NotFinite},
		"discrete, and mixing well":      {value: func(_ int, z float64) float64 { return math.Round(z) }},
		"continuous, and not mixed":      {value: func(chain int, z float64) float64 { return z + float64(chain) }},
		"undefined through an exception": {value: func(_ int, z float64) float64 { return math.Sqrt(z) }, threw: true},
		"sampled":                        {value: func(int, float64) float64 { return 2 }, sampled: true},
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
		if got := s.Parameters[0].Unjudged; got != c.want {
			t.Errorf("%s: it is set apart as %q", name, got)
		}
	}
}
