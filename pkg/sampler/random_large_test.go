//go:build integration

package sampler

import "testing"

func TestLargeSampleOfNormals(t *testing.T) { requireNormal(t, 10_000_000, 1, 2, 3, 4, 4.5) }
