package crossval

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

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
	// mostShuffled is the most observations that are shuffled one by one. It is the most rows that a file can have.
	mostShuffled = table.MaxRows
)

// A Split says how to divide the rows.
type Split struct {
	// Folds is the number of folds that is wanted. There are never more than there are observations, or groups.
	Folds int
	// By names a column whose levels are each left out whole, or is "".
	By string
	// Data, unless it is nil, is the fit's file, which is read if the run has not kept that column.
	Data *fitted.NewData
}

// divide assigns each observation to a fold.
func (s Split) divide(m *fitted.Model) (*division, error) {
	if s.Folds < 2 || s.Folds > maxFolds {
		return nil, snapshot.Refusef("--folds is %d, and must be from 2 to the limit of %d", s.Folds, maxFolds)
	}
	parts := wholeRows(m)
	if s.By != "" {
		keys, err := s.keys(m)
		if err != nil {
			return nil, err
		}
		numberGroups(parts, keys)
	}
	units := numUnits(parts)
	if units < 2 {
		return nil, snapshot.Refusef("run %s has only one %s, and so nothing to fit without it", m.Run.Record.ID, cmp.Or(s.By, "row"))
	}
	folds := int(min(float64(s.Folds), units))
	random := rand.New(rand.NewPCG(foldSeed, foldSeed))
	switch {
	case s.By != "":
		dealGroups(parts, int(units), folds, random)
	case units <= mostShuffled:
		parts = dealObservations(parts, folds, random)
	default:
		parts = scatterObservations(parts, folds, random)
	}
	return &division{rows: len(m.Numbers), parts: parts}, nil
}

// numberGroups numbers the groups from 1 in the order of their first rows, whatever their labels are.
func numberGroups(parts []part, keys []float64) {
	groupOf := map[float64]int{}
	for i, p := range parts {
		if groupOf[keys[p.row]] == 0 {
			groupOf[keys[p.row]] = len(groupOf) + 1
		}
		parts[i].group = groupOf[keys[p.row]]
	}
}

// dealGroups takes the groups from the largest, with ties in random order, and gives each to the fold that has fewest observations.
func dealGroups(parts []part, groups, folds int, random *rand.Rand) {
	order, sizes := make([]int, groups), make([]int, groups)
	for g := range order {
		order[g] = g
	}
	for _, p := range parts {
		sizes[p.group-1] += p.observations
	}
	random.Shuffle(groups, func(i, j int) { order[i], order[j] = order[j], order[i] })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	foldOf, filled := make([]int, groups), make([]int, folds)
	for _, g := range order {
		foldOf[g] = slices.Index(filled, slices.Min(filled))
		filled[foldOf[g]] += sizes[g]
	}
	for i, p := range parts {
		parts[i].fold = foldOf[p.group-1]
	}
}

// dealObservations shuffles the single observations and deals them to the folds in turn.
// So weighted rows get the very folds that they would if they were repeated in the file.
func dealObservations(rows []part, folds int, random *rand.Rand) (parts []part) {
	order := make([]int32, int(numUnits(rows)))
	for i := range order {
		order[i] = int32(i)
	}
	random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	foldOf := make([]int32, len(order))
	for position, observation := range order {
		foldOf[observation] = int32(position % folds)
	}
	for _, row := range rows {
		ofRow := foldOf[:row.observations]
		foldOf = foldOf[row.observations:]
		slices.Sort(ofRow)
		for len(ofRow) > 0 {
			count, _ := slices.BinarySearch(ofRow, ofRow[0]+1)
			parts = append(parts, part{row: row.row, fold: int(ofRow[0]), observations: count})
			ofRow = ofRow[count:]
		}
	}
	return parts
}

// scatterObservations puts each observation in a random fold, which makes a row's counts multinomial. It is for more observations
// than can be listed. Equal shares would not do: each fold would then be predicted from data with its own proportions.
func scatterObservations(rows []part, folds int, random *rand.Rand) (parts []part) {
	for _, row := range rows {
		left := row.observations
		for fold := 0; left > 0; fold++ {
			count := left
			if fold < folds-1 {
				count = int(distuv.Binomial{N: float64(left), P: 1 / float64(folds-fold), Src: random}.Rand())
			}
			if count > 0 {
				parts = append(parts, part{row: row.row, fold: fold, observations: count})
			}
			left -= count
		}
	}
	return parts
}

// keys returns, for each of the design's rows, a number that it shares with the other rows of its level of By.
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
	if s.Data == nil {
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
