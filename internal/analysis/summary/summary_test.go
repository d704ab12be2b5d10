package summary_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime/metrics"
	"sync"
	"testing"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// counting has the draws 1, 2, 3, … times the number of the parameter, and calls onRead before it gives any.
func counting(parameters, draws int, onRead func()) summary.Source {
	return summary.Source{
		Names:  make([]string, parameters),
		Chains: []int{0, 2},
		Draws:  draws,
		Read: func(dst [][]float64, _, first int) error {
			onRead()
			for k, column := range dst {
				for i := range column {
					column[i] = float64((first + k + 1) * (i + 1))
				}
			}
			return nil
		},
	}
}

func TestEveryBatchGetsItsOwnDraws(t *testing.T) {
	s := Must(summary.New().Summarise(t.Context(), counting(101, 9, func() {})))(t)
	for j, p := range s.Parameters {
		Near(t, "the mean", p.Mean, 5*float64(j+1), 1e-12)
	}
}

func TestASummaryThatIsHeldUpHoldsUpOnlyItsOwnSummariser(t *testing.T) {
	busy := summary.New()
	reading, release := make(chan struct{}), make(chan struct{})
	var held sync.WaitGroup
	held.Go(func() {
		stall := sync.OnceFunc(func() {
			close(reading)
			<-release
		})
		_, _ = busy.Summarise(t.Context(), counting(1, 10, stall))
	})
	defer held.Wait()
	defer close(release)
	<-reading

	Must(summary.New().Summarise(t.Context(), counting(1, 10, func() {})))(t)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := busy.Summarise(ctx, counting(1, 10, func() { t.Error("it did not wait its turn") })); !errors.Is(err, context.Canceled) {
		t.Errorf("a summary that was given up while it waited returns %v", err)
	}
}

func TestALargeSummaryLeavesTheCollectorsSettingAlone(t *testing.T) {
	Arithmetic(t)
	setting := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	before := setting()
	// Independent draws are quick to summarise, as their autocorrelations end after a few lags.
	const draws = 600_000 // two chains of them are more than a batch
	source := summary.Source{Names: []string{"x"}, Chains: []int{0, 1}, Draws: draws}
	source.Read = func(dst [][]float64, chain, _ int) error {
		if during := setting(); during != before {
			t.Errorf("GOGC went from %d to %d", before, during)
		}
		random := rand.New(rand.NewPCG(1, uint64(chain)))
		for i := range dst[0] {
			dst[0][i] = random.NormFloat64()
		}
		return nil
	}
	s := Must(summary.New().Summarise(t.Context(), source))(t)
	Near(t, "the mean", s.Parameters[0].Mean, 0, 4/math.Sqrt(2*draws))
}
