// Package convergence judges MCMC draws by rank-normalised split R-hat,
// effective sample sizes (ESS) and Monte Carlo standard errors (MCSE).
//
// It follows Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) and gives
// the figures of the R package posterior. Every function takes the draws of one
// quantity, chain by chain. Chains of unequal length are cut to the shortest.
// A figure is NaN if the draws are too few, constant or not all finite.
package convergence

import (
	"math"
	"slices"
)

// The thresholds of [Summary.Converged].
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
	// ESSBulk is the ESS of the normalised ranks, and ESSTail the smaller of those of the 5% and 95% quantiles.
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
	return s.Rhat <= MaxRhat && s.ESSBulk >= MinESS && !(s.ESSTail < MinESS) && len(s.Frozen) == 0
}

// Summarize returns the summary of one quantity.
func Summarize(chains [][]float64) Summary { return new(Workspace).Summarize(chains) }

// A Workspace keeps scratch memory and tables from one quantity to the next,
// about 40 bytes per draw. The zero value is ready. It is not safe for concurrent use.
type Workspace struct {
	chains, length int       // of the split draws
	x, own         []float64 // x is own, or the caller's memory if that is already in order
	series         []float64 // the transform of x under study
	ranker
	autocovariance
}

// load lays the chains out in w.x: each chain's two halves, and then the middle
// draws that an odd length leaves over. It reports whether all are finite.
func (w *Workspace) load(chains [][]float64) bool {
	n := shortest(chains)
	w.chains, w.length = 2*len(chains), n/2
	w.series = resize(w.series, w.chains*w.length)
	if w.x = joined(chains, n); w.x == nil || n%2 == 1 {
		w.own = slices.Grow(w.own[:0], n*len(chains))
		for _, c := range chains {
			w.own = append(append(w.own, c[:n/2]...), c[n-n/2:n]...)
		}
		for _, c := range chains {
			w.own = append(w.own, c[n/2:n-n/2]...)
		}
		w.x = w.own
	}
	return len(w.x) > 0 && !math.IsNaN(sum(w.x)*0)
}

// joined returns the chains' first n draws as one slice if they lie end to end in memory, and otherwise nil.
func joined(chains [][]float64, n int) []float64 {
	if n == 0 || cap(chains[0]) < n*len(chains) {
		return nil
	}
	all := chains[0][:n*len(chains)]
	for i, c := range chains {
		if &c[0] != &all[i*n] {
			return nil
		}
	}
	return all
}

// Summarize returns the summary of one quantity.
func (w *Workspace) Summarize(chains [][]float64) Summary {
	nan := math.NaN()
	s := Summary{nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, false, nil}
	if !w.load(chains) {
		return s
	}
	count := float64(len(w.x))
	s.Mean = mean(w.x)
	var m2, m4 float64
	for _, v := range w.x {
		square := (v - s.Mean) * (v - s.Mean)
		m2, m4 = m2+square, m4+square*square
	}
	s.SD = math.Sqrt(m2 / (count - 1))
	m2, m4 = m2/count, m4/count

	w.sort(w.x, s.Mean, s.SD)
	s.Q5, s.Q50, s.Q95 = w.quantile(0.05), w.quantile(0.5), w.quantile(0.95)
	if s.Constant = len(w.x) > 1 && w.quantile(0) == w.quantile(1); s.Constant || w.length < 2 {
		return s
	}
	s.Frozen = frozen(chains)

	w.foldedScores(w.series, s.Q50)
	folded := w.centre()
	w.scores(w.series)
	bulk := w.centre()
	s.Rhat = max(bulk.rhat(w.length), folded.rhat(w.length))
	s.ESSBulk = w.ess(bulk)
	s.ESSTail = min(w.essBelow(s.Q5), w.essBelow(s.Q95))

	for i := range w.series {
		w.series[i] = (w.x[i] - s.Mean) * (w.x[i] - s.Mean)
	}
	s.ESSVar = w.ess(w.centre())
	copy(w.series, w.x)
	s.ESSMean = w.ess(w.centre())
	s.MCSEMean = s.SD / math.Sqrt(s.ESSMean)
	s.MCSESD = math.Sqrt((m4 - m2*m2) / (4 * m2 * s.ESSVar))
	return s
}

// ESS returns the effective sample size for the mean of f(x).
func (w *Workspace) ESS(chains [][]float64, f func(float64) float64) float64 {
	if !w.load(chains) || w.length < 2 {
		return math.NaN()
	}
	for i := range w.series {
		w.series[i] = f(w.x[i])
	}
	return w.ess(w.centre())
}

func (w *Workspace) essBelow(quantile float64) float64 {
	for i, v := range w.x[:len(w.series)] {
		below := 0
		if v <= quantile {
			below = 1
		}
		w.series[i] = float64(below)
	}
	return w.ess(w.centre())
}

func frozen(chains [][]float64) (stuck []int) {
	const freely = 20 // moves; a discrete quantity's rare events are fewer than one draw in ten
	n, anyFree := shortest(chains), false
	for i, c := range chains {
		enough, moves := max(freely, n/10), 0
		for t := 1; t < n && moves < enough; t++ {
			if c[t] != c[t-1] {
				moves++
			}
		}
		if anyFree = anyFree || moves == enough; moves == 0 {
			stuck = append(stuck, i)
		}
	}
	if !anyFree {
		return nil
	}
	return stuck
}

func shortest(chains [][]float64) int {
	if len(chains) == 0 {
		return 0
	}
	n := len(chains[0])
	for _, c := range chains {
		n = min(n, len(c))
	}
	return n
}

func resize[T float64 | uint64 | complex128](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
