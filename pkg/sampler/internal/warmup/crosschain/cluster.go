// This file groups the chains that are near each other. See "Clusters of chains" in docs/methods.md.

package crosschain

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

// A cluster is the chains of a meeting that are in one part of the target. They are adapted together, and
// apart from other clusters, because the distance between two modes says nothing about the shape of either.
type cluster struct {
	chains []*Scheme
	// leader is the first of the chains. A meeting adapts the leader, and copies the result to the others.
	leader *Scheme
	status status
}

// findClusters puts each chain in the first cluster whose leader it is not far from.
func findClusters(chains []*Scheme) (clusters []*cluster) {
	for _, s := range chains {
		k := slices.IndexFunc(clusters, func(c *cluster) bool { return !farApart(c.leader, s) })
		if k < 0 {
			k = len(clusters)
			clusters = append(clusters, &cluster{leader: s})
		}
		clusters[k].chains = append(clusters[k].chains, s)
	}
	return clusters
}

// farApart reports whether two chains were far from each other on some axis in the stage that has ended, by (W15).
func farApart(a, b *Scheme) bool {
	// The means of long chains in one mode differ by less than longChainSDs standard deviations.
	// The means of n draws may differ by shortChainSDs/√n more.
	const longChainSDs, shortChainSDs = 4, 30
	if a.needsOwnCluster() || b.needsOwnCluster() {
		return true
	}
	n := max(1, min(a.Window.Count, b.Window.Count))
	limit := longChainSDs + shortChainSDs/math.Sqrt(float64(n))
	for i := range a.Options.Dim {
		meanA, sdA := a.localMoments(i)
		meanB, sdB := b.localMoments(i)
		if sd := max(sdA, sdB); sd > 0 && math.Abs(meanA-meanB) > limit*sd {
			return true
		}
	}
	return false
}

// needsOwnCluster reports whether a chain has just been moved to a mode, or has hardly moved in a stage of some length.
// The others' settings may not suit such a chain, and it may be in a narrow mode of real mass.
func (s *Scheme) needsOwnCluster() bool {
	return s.sums.iterations == 0 || s.sums.proposals >= FirstMeeting && s.Window.Count < metricfit.FewestDraws
}

// localMoments estimates the mean and the standard deviation of coordinate i in the chain's part of the target.
// The standard deviation is the larger of that of the draws and the scale (W5), which is right even
// before the chain has crossed the region. It is 0 if the draws are too few.
func (s *Scheme) localMoments(i int) (mean, sd float64) {
	if s.Window.Count < metricfit.FewestDraws {
		return s.chain.Current().X[i], 0
	}
	sd = math.Sqrt(s.Window.Variance(i))
	if scale := s.Window.Scale(i); scale > sd && !math.IsInf(scale, 1) {
		sd = scale
	}
	return s.Window.Mean(i), sd
}

// copyLeader gives every chain of the cluster the adaptation of its leader.
func (c *cluster) copyLeader() {
	for _, s := range c.chains[1:] {
		s.copyAdaptation(c.leader)
	}
}

// copyAdaptation gives a chain the metric, settings and estimates of another, which has just begun a stage or ended warm-up.
func (s *Scheme) copyAdaptation(from *Scheme) {
	s.Metric.CopyFrom(from.Metric)
	s.Settings = from.Settings
	s.Length = from.Length
	s.Estimates = from.Estimates
	s.Window = from.Window.Clone()
	s.phase = from.phase
	s.limitedByPotential = from.limitedByPotential
	s.pooledErrors = from.pooledErrors
	s.sums = stageSums{}
}
