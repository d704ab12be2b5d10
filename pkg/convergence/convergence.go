// Package convergence judges MCMC draws by rank-normalised split R-hat,
// effective sample sizes (ESS) and Monte Carlo standard errors (MCSE).
//
// It follows Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) and gives
// the figures of the R package posterior. Every function takes the draws of one
// quantity, chain by chain. Chains of unequal length are cut to the shortest.
// A figure is NaN if the draws are too few, constant or not all finite.
package convergence

import "math"

// The thresholds of [Summary.Converged], which Vehtari and others recommend.
const (
	MaxRhat = 1.01
	MinESS  = 400
)

// A Summary describes the draws of one quantity.
type Summary struct {
	Mean, SD     float64
	Q5, Q50, Q95 float64
	// MCSEMean and MCSESD are the Monte Carlo standard errors of Mean and SD.
	MCSEMean, MCSESD float64
	// Rhat is the larger of the split R-hats of the ranks and of the ranks of the distance from the median.
	Rhat float64
	// ESSBulk is the ESS of the normalised ranks, and ESSTail the smaller ESS of the 5% and 95% quantiles.
	ESSBulk, ESSTail float64
	// ESSMean is the ESS of x, and ESSVar that of (x − mean)².
	ESSMean, ESSVar float64
	// Constant says that all draws are the same finite number.
	Constant bool
	// Frozen lists the chains that never moved while another moved freely. R-hat can miss them.
	Frozen []int
}

// Converged reports whether R-hat is at most 1.01, bulk and tail ESS are at least
// 400, and no chain is frozen. Tail ESS is waived where it does not exist, as for
// a count whose 95% quantile is its maximum.
func (s Summary) Converged() bool {
	tailPasses := s.ESSTail >= MinESS || math.IsNaN(s.ESSTail)
	return s.Rhat <= MaxRhat && s.ESSBulk >= MinESS && tailPasses && len(s.Frozen) == 0
}

// Summarize returns the summary of one quantity.
func Summarize(chains [][]float64) Summary { return new(Workspace).Summarize(chains) }

// Summarize returns the summary of one quantity.
func (w *Workspace) Summarize(chains [][]float64) Summary {
	s := undefinedSummary()
	w.load(chains)
	if !w.usable() {
		return s
	}
	count := float64(len(w.x))
	s.Mean = mean(w.x)
	squares, fourths := centralSums(w.x, s.Mean)
	s.SD = math.Sqrt(squares / (count - 1))

	w.sort(w.x, s.Mean, s.SD)
	s.Q5, s.Q50, s.Q95 = w.quantile(0.05), w.quantile(0.5), w.quantile(0.95)
	s.Constant = len(w.x) > 1 && w.quantile(0) == w.quantile(1)
	if s.Constant || w.length < minSplitLength {
		return s
	}
	s.Frozen = frozen(chains)
	s.Rhat, s.ESSBulk = w.rankDiagnostics(s.Q50)
	s.ESSTail = min(w.essBelow(s.Q5), w.essBelow(s.Q95))
	s.ESSVar = w.essOfSquares(s.Mean)
	s.ESSMean = w.essOfDraws()

	s.MCSEMean = s.SD / math.Sqrt(s.ESSMean)
	// The variance's squared error is (m4 − m2²)/ESS, and the delta method carries that error to the standard deviation.
	m2, m4 := squares/count, fourths/count
	s.MCSESD = math.Sqrt((m4 - m2*m2) / (4 * m2 * s.ESSVar))
	return s
}

func undefinedSummary() Summary {
	nan := math.NaN()
	return Summary{
		Mean: nan, SD: nan, Q5: nan, Q50: nan, Q95: nan, MCSEMean: nan, MCSESD: nan,
		Rhat: nan, ESSBulk: nan, ESSTail: nan, ESSMean: nan, ESSVar: nan,
	}
}

// rankDiagnostics returns [Summary.Rhat] and [Summary.ESSBulk] of the sorted draws.
func (w *Workspace) rankDiagnostics(median float64) (rhat, essBulk float64) {
	folded := w.foldedMoments(median)
	w.scores(w.series)
	bulk := w.centre()
	return max(splitRhat(bulk, w.length), splitRhat(folded, w.length)), w.ess(bulk)
}
