package crossval

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

const (
	// DefaultFolds is the usual number of folds.
	DefaultFolds = 10
	// maxFolds is enough to leave out one row at a time of a small file, and bounds a task's list of blobs.
	maxFolds = 1000
	// foldSeed is fixed, and is not the run's seed, so that any two fits of the same rows get the same folds.
	foldSeed = 1
)

// A Split says how to divide the rows.
type Split struct {
	// Folds is the number of folds that is wanted. There are never more than there are rows, or groups.
	Folds int
	// By names a column whose levels are each left out whole, or is "".
	By string
	// Data, unless it is nil, is the fit's file, which is read if the run has not kept that column.
	Data *fitted.NewData
}

// assign returns the fold of each of the design's rows. The rows that the likelihood lacks are in the first fold.
func (s Split) assign(m *fitted.Model) ([]int, error) {
	folds := s.Folds
	if folds < 2 || folds > maxFolds {
		return nil, snapshot.Refusef("--folds is %d, and must be from 2 to the limit of %d", folds, maxFolds)
	}
	keys, err := s.keys(m)
	if err != nil {
		return nil, err
	}
	// The units that are left out whole are in the order of their first rows, whatever their labels are.
	var units [][]int
	unitOf := map[float64]int{}
	for _, row := range m.Observed() {
		if _, known := unitOf[keys[row]]; !known {
			unitOf[keys[row]] = len(units)
			units = append(units, nil)
		}
		units[unitOf[keys[row]]] = append(units[unitOf[keys[row]]], row)
	}
	if len(units) < 2 {
		return nil, snapshot.Refusef("run %s has only one %s, and so nothing to fit without it", m.Run.Record.ID, cmp.Or(s.By, "row"))
	}
	rand.New(rand.NewPCG(foldSeed, foldSeed)).Shuffle(len(units), func(i, j int) { units[i], units[j] = units[j], units[i] })
	slices.SortStableFunc(units, func(a, b []int) int { return cmp.Compare(len(b), len(a)) })
	foldOf, sizes := make([]int, len(keys)), make([]int, min(folds, len(units)))
	for _, rows := range units {
		smallest := slices.Index(sizes, slices.Min(sizes))
		sizes[smallest] += len(rows)
		for _, row := range rows {
			foldOf[row] = smallest
		}
	}
	return foldOf, nil
}

// keys returns, for each of the design's rows, a number that it shares with the rows that are left out with it.
func (s Split) keys(m *fitted.Model) ([]float64, error) {
	keys := make([]float64, len(m.Numbers))
	var kept []string
	for _, source := range m.Design.Sources {
		if source.Name == s.By {
			return source.Values, nil
		}
		kept = append(kept, source.Name)
	}
	for _, g := range m.Design.Groups {
		if g.Name == s.By {
			for row, level := range g.Level {
				keys[row] = float64(level)
			}
			return keys, nil
		}
	}
	switch {
	case s.By == "":
		for row := range keys {
			keys[row] = float64(row)
		}
		return keys, nil
	case s.Data == nil:
		return nil, snapshot.Refusef("--by: %v. The run keeps only the columns of its formula: for another, give its file again with --data",
			suggest.Unknown("column", s.By, kept))
	}
	t, err := m.ReadTable(*s.Data, append(kept, s.By), []string{s.By})
	if err == nil {
		err = readKeys(keys, m, t, s.By)
	}
	if err != nil {
		return nil, snapshot.Refusal{Reason: s.Data.Wrap(err).Error()}
	}
	return keys, nil
}

// readKeys sets the keys from the named column of a table, which must be the table that was fitted.
func readKeys(keys []float64, m *fitted.Model, t *table.Table, name string) error {
	by := t.Column(name)
	switch {
	case by == nil:
		return suggest.Unknown("column", name, t.Names)
	case by.Problem != nil && by.Kind != table.Text:
		return by.Problem
	case t.Rows != m.FileRows():
		return snapshot.Refusef("it has %d rows, and the file that was fitted had %d", t.Rows, m.FileRows())
	}
	for row, number := range m.Numbers {
		for _, kept := range m.Design.Sources {
			if c := t.Column(kept.Name); c == nil || !sameCell(c, number-1, kept, row) {
				return snapshot.Refusef("%s: %.80s is not as it was fitted, so this is another file", t.Where(number-1), kept.Name)
			}
		}
		keys[row] = by.Values[number-1]
		if math.IsNaN(keys[row]) {
			return snapshot.Refusef("%s: %.80s is missing, so the row is in no group", t.Where(number-1), name)
		}
	}
	return nil
}

func sameCell(a *table.Column, i int, b *table.Column, j int) bool {
	if a.Kind == table.Text && b.Kind == table.Text && !math.IsNaN(a.Values[i]) {
		return a.Levels[int(a.Values[i])] == b.Levels[int(b.Values[j])]
	}
	return a.Values[i] == b.Values[j]
}
