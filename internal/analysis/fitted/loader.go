package fitted

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A loader fills a posterior's columns, and reuses the memory of those that are no longer needed.
type loader struct {
	*Posterior
	source summary.Source
	held   map[level]bool
	spare  [][]float64
	// factors has, by group, the Cholesky factor of its covariance in each draw, once a new level has needed it.
	factors map[int][][][]float64
}

// A level is one of a grouping's.
type level struct{ group, index int }

func (l *loader) newColumn() []float64 {
	if len(l.spare) == 0 {
		return make([]float64, l.Draws)
	}
	last := l.spare[len(l.spare)-1]
	l.spare = l.spare[:len(l.spare)-1]
	return last
}

// read fills the columns of stored parameters.
func (l *loader) read(places []int) error {
	// Parameters within batchSpan of each other are read together, since finding a block costs more than passing over them.
	const batchSpan = 256
	for _, place := range places {
		if err := l.requireStored(place); err != nil {
			return err
		}
		l.columns[place] = l.newColumn()
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Compare(l.stored[a], l.stored[b]) })
	length := l.source.Draws
	unwanted := make([]float64, length)
	for len(places) > 0 {
		first := l.stored[places[0]]
		count, _ := slices.BinarySearchFunc(places, first+batchSpan, func(place, end int) int { return cmp.Compare(l.stored[place], end) })
		batch := slices.Repeat([][]float64{unwanted}, l.stored[places[count-1]]-first+1)
		for position, chain := range l.source.Chains {
			for _, place := range places[:count] {
				batch[l.stored[place]-first] = l.columns[place][position*length:][:length]
			}
			if err := l.source.Read(batch, chain, first); err != nil {
				return err
			}
		}
		places = places[count:]
	}
	return nil
}

// holdEffects holds those of as many of the first rows as there is room for, and of one at least. It returns how many.
func (l *loader) holdEffects(rows []int) (count int, err error) {
	needed, columns := map[level]bool{}, 0
	for ; count < len(rows) && (count == 0 || columns*l.Draws < heldValues); count++ {
		for k, g := range l.groups {
			if at := (level{k, int(g.Level[rows[count]])}); !needed[at] {
				needed[at] = true
				columns += len(g.effects)
			}
		}
	}
	for at := range l.held {
		if needed[at] {
			continue
		}
		for _, effects := range l.groups[at.group].effects {
			l.spare = append(l.spare, l.columns[effects[at.index]])
			l.columns[effects[at.index]] = nil
		}
	}
	var unread []int
	for at := range maps.Keys(needed) {
		switch g := l.groups[at.group]; {
		case l.held[at]:
		case at.index >= g.fittedLevels:
			l.drawNewLevel(at)
		default:
			for _, effects := range g.effects {
				unread = append(unread, effects[at.index])
			}
		}
	}
	l.held = needed
	slices.Sort(unread) // so that a refusal names the first
	return count, l.read(unread)
}

// drawNewLevel draws its effects from the population. They depend on its label, and not on the other rows.
func (l *loader) drawNewLevel(at level) {
	g := l.groups[at.group]
	random := rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %q %q", l.Run.Plan.Seed, g.Name, g.Levels[at.index]))))
	noise := make([][]float64, len(g.effects))
	for a, row := range l.factorOf(at.group) {
		noise[a] = l.newColumn()
		for s := range noise[a] {
			noise[a][s] = random.NormFloat64()
		}
		effect := l.newColumn()
		clear(effect)
		for b, entry := range row {
			for s, v := range entry {
				effect[s] += v * noise[b][s]
			}
		}
		l.columns[g.effects[a][at.index]] = effect
	}
	l.spare = append(l.spare, noise...)
}

// factorOf returns L[a][b][draw] for b up to a, with nil where the two columns are independent.
func (l *loader) factorOf(group int) [][][]float64 {
	if l.factors[group] != nil {
		return l.factors[group]
	}
	g := l.groups[group]
	var factor [][][]float64
	correlations := g.correlations
	for _, size := range g.Blocks {
		first := len(factor)
		for a := first; a < first+size; a++ {
			factor = append(factor, make([][]float64, a+1))
			for b := first; b <= a; b++ {
				covariance := make([]float64, l.Draws)
				vec.Mul(covariance, l.columns[g.sds[a]], l.columns[g.sds[b]])
				if b < a {
					vec.Mul(covariance, covariance, l.columns[correlations[0]])
					correlations = correlations[1:]
				}
				factor[a][b] = choleskyEntry(covariance, factor[a][first:b], factor[b][first:])
			}
		}
	}
	if l.factors == nil {
		l.factors = map[int][][][]float64{}
	}
	l.factors[group] = factor
	return factor
}

// choleskyEntry turns a covariance into the factor's entry, given those before it in its row, and its column's row.
func choleskyEntry(covariance []float64, before, other [][]float64) []float64 {
	pivot := other[len(before)] // nil on the diagonal, which is being made
	for s := range covariance {
		for k := range before {
			covariance[s] -= before[k][s] * other[k][s]
		}
		switch {
		case pivot == nil:
			covariance[s] = math.Sqrt(max(covariance[s], 0))
		case pivot[s] > 0:
			covariance[s] /= pivot[s]
		}
	}
	return covariance
}
