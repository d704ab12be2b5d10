//go:build integration

package chain_test

import (
	"math"
	"testing"

	"github.com/maltgrid/maltgrid/pkg/model"
)

// These are the package's statistical tests with more draws or more seeds, and so with more power.

func TestLargeFunnelAndBoundary(t *testing.T) {
	t.Run("funnel", marginal{model.Funnel(10), 0, 20_000, 0, 3, -4.935}.requireRefinedAndRight)
	t.Run("half-normal", marginal{model.HalfNormal(2), 0, 2000, math.Sqrt(2 / math.Pi), math.Sqrt(1 - 2/math.Pi), 0.0627}.requireRefinedAndRight)
}

func TestLargeSetOfSeedsForModes(t *testing.T) {
	requireNoneStranded(t, 20)
	requireEqualModesKept(t, 20)
	requireUnlikeModesKept(t, 12)
}
