package fitted

import (
	"cmp"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
)

// A loader fills a posterior's columns, and reuses the memory of those that are no longer needed.
type loader struct {
	*Posterior
	source summary.Source
	// loaded holds the levels whose effects are in the columns. spare holds the columns that are free.
	loaded map[level]bool
	spare  [][]float64
}

// A level is one level of one of a posterior's groupings.
type level struct{ group, index int }

func (l *loader) newColumn() []float64 {
	if len(l.spare) == 0 {
		return make([]float64, l.Draws)
	}
	last := l.spare[len(l.spare)-1]
	l.spare = l.spare[:len(l.spare)-1]
	return last
}

// read fills the columns of some stored parameters. It reorders their indices.
func (l *loader) read(indices []int) error {
	// Parameters within batchSpan of each other are read together, since finding a block costs more than passing over them.
	const batchSpan = 256
	for _, index := range indices {
		if err := l.requireStored(index); err != nil {
			return err
		}
		l.columns[index] = l.newColumn()
	}
	slices.SortFunc(indices, func(a, b int) int { return cmp.Compare(l.stored[a], l.stored[b]) })
	length := l.source.Draws
	unwanted := make([]float64, length)
	for len(indices) > 0 {
		first := l.stored[indices[0]]
		count, _ := slices.BinarySearchFunc(indices, first+batchSpan, func(index, end int) int { return cmp.Compare(l.stored[index], end) })
		batch := slices.Repeat([][]float64{unwanted}, l.stored[indices[count-1]]-first+1)
		for position, chain := range l.source.Chains {
			for _, index := range indices[:count] {
				batch[l.stored[index]-first] = l.columns[index][position*length:][:length]
			}
			if err := l.source.Read(batch, chain, first); err != nil {
				return err
			}
		}
		indices = indices[count:]
	}
	return nil
}

// loadEffects loads the effects that the first rows need, for as many rows as there is room for, and for one at least.
// It frees the effects of all other levels, and returns the number of rows.
func (l *loader) loadEffects(rows []int) (count int, err error) {
	needed, columns := map[level]bool{}, 0
	for ; count < len(rows) && (count == 0 || columns*l.Draws < heldValues); count++ {
		for k, g := range l.groups {
			if at := (level{k, int(g.Level[rows[count]])}); !needed[at] {
				needed[at] = true
				columns += len(g.Columns)
			}
		}
	}
	for at := range l.loaded {
		if needed[at] {
			continue
		}
		g := &l.groups[at.group]
		for c := range g.Columns {
			l.spare = append(l.spare, l.columns[g.effect(c, at.index)])
			l.columns[g.effect(c, at.index)] = nil
		}
	}
	var unread []int
	for at := range needed {
		switch g := &l.groups[at.group]; {
		case l.loaded[at]:
		case at.index >= g.fittedLevels:
			l.drawNewLevel(at)
		case l.isUnseen(at):
			for c := range g.Columns {
				zeros := l.newColumn()
				clear(zeros)
				l.columns[g.effect(c, at.index)] = zeros
			}
		default:
			for c := range g.Columns {
				unread = append(unread, g.effect(c, at.index))
			}
		}
	}
	l.loaded = needed
	slices.Sort(unread) // so that a refusal names the first parameter that is missing
	return count, l.read(unread)
}
