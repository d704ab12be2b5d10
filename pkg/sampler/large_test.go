//go:build integration

package sampler_test

import (
	"testing"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// These are the package's statistical tests with more draws or more cases, and so with more power.

func TestLargeInvariance(t *testing.T) { requireInvariance(t, 30_000) }

func TestLargeRefinedInvariance(t *testing.T) { requireRefinedInvariance(t, 5) }

func TestLargeNUTSInvariance(t *testing.T) { requireNUTSInvariance(t, 2) }

func TestLargeAutocorrelations(t *testing.T) { requireAutocorrelations(t, 40_000) }

func TestLargeLimitingAcceptance(t *testing.T) { requireLimitingAcceptance(t, 16*1024, 10) }

func TestLargeRunWithWrongGradients(t *testing.T) { requireExactDespiteTheGradient(t, 200_000) }

func TestLargeWhitening(t *testing.T) {
	requireWhitening(t, []whiteningCase{
		{dim: 60, spread: 100, lambda: 1e4, least: 0.08, metric: sampler.AutoMetric},
		{dim: 200, spread: 100, lambda: 1e-3, least: 0.03, metric: sampler.AutoMetric},
	})
}

func TestLargeRivalry(t *testing.T) {
	requireToRival(t, "mixture", given(sampler.MALT, 1, 8, 0.2))
	requireToRival(t, "student", given(sampler.MALT, 1, 12, 0.18))
}
