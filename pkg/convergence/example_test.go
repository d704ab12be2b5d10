package convergence_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// uniformChains stands in for a perfect sampler: four chains of 1,000 independent draws from [0, width).
func uniformChains(width float64) [][]float64 {
	random := rand.New(rand.NewPCG(1, 2))
	chains := make([][]float64, 4)
	for c := range chains {
		for range 1000 {
			chains[c] = append(chains[c], width*random.Float64())
		}
	}
	return chains
}

func ExampleSummarize() {
	s := convergence.Summarize(uniformChains(1))
	fmt.Printf("mean %.2f ± %.3f, sd %.2f\n", s.Mean, s.MCSEMean, s.SD)
	fmt.Printf("90%% between %.2f and %.2f\n", s.Q5, s.Q95)
	fmt.Printf("R-hat %.2f, converged: %v\n", s.Rhat, s.Converged())
	// Output:
	// mean 0.50 ± 0.005, sd 0.29
	// 90% between 0.05 and 0.96
	// R-hat 1.00, converged: true
}

// Chains that sit in different places have not converged, however well each moves.
func ExampleSummary_Converged() {
	apart := [][]float64{{1, 3, 2, 4, 2, 3, 1, 4}, {11, 13, 12, 14, 12, 13, 11, 14}}
	s := convergence.Summarize(apart)
	fmt.Printf("mean %.1f, R-hat above 1.5: %v, converged: %v\n", s.Mean, s.Rhat > 1.5, s.Converged())
	// Output: mean 7.5, R-hat above 1.5: true, converged: false
}

// One Workspace serves many quantities, and allocates its memory once.
func ExampleWorkspace_Summarize() {
	var w convergence.Workspace
	for _, width := range []float64{1, 10} {
		s := w.Summarize(uniformChains(width))
		fmt.Printf("width %v: sd %.1f\n", width, s.SD)
	}
	// Output:
	// width 1: sd 0.3
	// width 10: sd 2.9
}

// Independent draws are worth about their number, here 4,000, in estimating the mean of x².
func ExampleWorkspace_ESS() {
	var w convergence.Workspace
	ess := w.ESS(uniformChains(1), func(x float64) float64 { return x * x })
	fmt.Printf("about %.0f thousand\n", ess/1000)
	// Output: about 4 thousand
}

// In each set the first two chains share one start, and the last two another.
func ExampleNestedRhat() {
	const groupSize = 2
	apart := [][]float64{{0, 2}, {2, 4}, {4, 6}, {6, 8}}
	mixed := [][]float64{{0, 6}, {2, 8}, {4, 2}, {6, 4}}
	fmt.Printf("apart: %.2f\n", convergence.NestedRhat(apart, groupSize))
	fmt.Printf("mixed: %.2f\n", convergence.NestedRhat(mixed, groupSize))
	// Output:
	// apart: 1.73
	// mixed: 1.00
}
