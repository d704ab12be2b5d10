package diagnose

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

type file struct {
	names       []string
	chains      []chainDraws
	divergences int
}

// chainRows are the rows of one chain, in order. The file's name completes the label.
type chainRows struct {
	label string
	rows  []int
}

func readFile(r io.Reader, decimal byte) (*file, error) {
	t, err := table.Read(r, table.Options{Needed: headerHints, All: true, Decimal: decimal, Generated: true})
	if errors.Is(err, table.ErrRagged) {
		return nil, fmt.Errorf("%w; the file may be truncated", err)
	}
	if err != nil {
		return nil, err
	}
	settings := readStanSettings(t.Comments)
	if err := requireMCMC(t, settings); err != nil {
		return nil, err
	}
	l, err := findLayout(t, settings)
	if err != nil {
		return nil, err
	}
	if err := l.requireNumbers(t); err != nil {
		return nil, err
	}
	chains, err := l.splitRows(t, settings)
	if err != nil {
		return nil, err
	}
	return l.gather(t, chains)
}

func (l layout) requireNumbers(t *table.Table) error {
	for _, c := range t.Columns {
		if c.Problem != nil {
			return c.Problem
		}
		if c.Kind == table.Text && c != l.chain {
			return fmt.Errorf("column %.80q holds text such as %.40q, not draws", c.Name, c.Levels[0])
		}
	}
	return nil
}

// splitRows returns the chains in the order in which they first appear.
func (l layout) splitRows(t *table.Table, settings stanSettings) (chains []chainRows, err error) {
	if l.chain == nil {
		rows, err := settings.rows(t)
		return []chainRows{{rows: rows}}, err
	}
	indexOf := map[float64]int{}
	for row, v := range l.chain.Values {
		if math.IsNaN(v) {
			return nil, fmt.Errorf("%s has no %s", t.Where(row), l.chain.Name)
		}
		if _, known := indexOf[v]; !known {
			indexOf[v] = len(chains)
			chains = append(chains, chainRows{label: l.chainLabel(v)})
		}
		own := &chains[indexOf[v]]
		own.rows = append(own.rows, row)
	}
	for _, c := range chains {
		if err := l.putInOrder(t, c.rows); err != nil {
			return nil, err
		}
	}
	return chains, nil
}

func (l layout) chainLabel(value float64) string {
	if l.chain.Kind == table.Text {
		return fmt.Sprintf("chain %.40s of ", l.chain.Levels[int(value)])
	}
	return fmt.Sprintf("chain %v of ", value)
}

// putInOrder sorts a chain's rows by the counter, if there is one.
func (l layout) putInOrder(t *table.Table, rows []int) error {
	if l.counter == nil {
		return nil
	}
	count := l.counter.Values
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(count[a], count[b]) })
	for i := 1; i < len(rows); i++ {
		if count[rows[i]] == count[rows[i-1]] {
			return fmt.Errorf("%s has the same %s and %s as %s: give one row for each draw, and each chain a number of its own",
				t.Where(rows[i]), l.chain.Name, l.counter.Name, t.Where(rows[i-1]))
		}
	}
	return nil
}

// gather moves the table's values into chains.
func (l layout) gather(t *table.Table, chains []chainRows) (*file, error) {
	f := &file{chains: make([]chainDraws, len(chains))}
	for _, c := range t.Columns {
		if l.marksDivergences(c) {
			f.divergences += countPositive(c.Values, chains)
		}
		if !l.holdsDraws(c) {
			continue
		}
		name := c.Name
		if l.chain == nil {
			name = stanname.FromDotted(name)
		}
		f.names = append(f.names, name)
		for i, chain := range chains {
			f.chains[i].label = chain.label
			f.chains[i].columns = append(f.chains[i].columns, pick(c.Values, chain.rows))
		}
		c.Values = nil // so that the draws are not in memory twice
	}
	if len(f.names) == 0 {
		return nil, errors.New("it has no column of draws")
	}
	return f, nil
}

func pick(values []float64, rows []int) []float64 {
	picked := make([]float64, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}

func countPositive(values []float64, chains []chainRows) (n int) {
	for _, chain := range chains {
		for _, row := range chain.rows {
			if values[row] > 0 {
				n++
			}
		}
	}
	return n
}
