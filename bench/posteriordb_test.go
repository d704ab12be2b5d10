package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestQuantileDifferenceTellsAShiftFromChance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	cauchy := func(shift float64) (chains [][]float64) {
		for range 4 {
			chain := make([]float64, 2000)
			for i := range chain {
				chain[i] = shift + random.NormFloat64()/random.NormFloat64()
			}
			chains = append(chains, chain)
		}
		return chains
	}
	// A shift of 0.25 moves the share below the median by atan(0.25)/π = 0.078, which is ten standard errors.
	same, shifted := quantileDifference(cauchy(0), cauchy(0), 0.5), quantileDifference(cauchy(0.25), cauchy(0), 0.5)
	if agrees := math.Abs(same) < mostErrors && shifted < -mostErrors; !agrees {
		t.Errorf("the same distribution differs by %.1f, and a shifted one by %.1f", same, shifted)
	}
}
