package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// mostGapsListed keeps the note on missing values to a few lines.
const mostGapsListed = 10

// ErrNoRows marks a table in which every row lacks some value.
var ErrNoRows = errors.New("no rows are left once those with a missing value are dropped")

// A gap records a column that has missing values, and how many it has.
type gap struct {
	column *table.Column
	rows   int
}

// markIncomplete marks the rows in which any column that the variables mention is missing, and returns the number of complete rows.
func (d *Design) markIncomplete(e *evaluator, variables []*node) (rows int, err error) {
	for _, row := range d.table.Skipped {
		d.Complete[row] = false
	}
	var gaps []gap
	for _, name := range mentionedColumns(variables) {
		c, err := e.column(name)
		if err != nil {
			return 0, err
		}
		if missing := d.markMissing(c) - len(d.table.Skipped); missing > 0 {
			gaps = append(gaps, gap{column: c, rows: missing})
		}
	}
	for _, kept := range d.Complete {
		if kept {
			rows++
		}
	}
	if len(gaps) == 0 {
		return rows, nil
	}
	counts, tokens := describeGaps(gaps)
	if rows == 0 {
		return 0, fmt.Errorf("%w (missing: %s; written as %s)", ErrNoRows, counts, tokens)
	}
	observed := d.table.Rows - len(d.table.Skipped)
	d.Notef("Dropped %d of %d rows that have a missing value (%s); %d remain. Taken as missing, which --na can change: %s.",
		observed-rows, observed, counts, rows, tokens)
	return rows, nil
}

// markMissing marks the rows in which a column is missing as incomplete, and returns the number of its missing values.
func (d *Design) markMissing(c *table.Column) (missing int) {
	for row, v := range c.Values {
		if math.IsNaN(v) {
			missing++
			d.Complete[row] = false
		}
	}
	return missing
}

// describeGaps lists how many values each column lacks, and how the file spells the missing values.
func describeGaps(gaps []gap) (counts, tokens string) {
	var countList, spellings []string
	columnsOf := map[string][]string{}
	for _, g := range gaps[:min(len(gaps), mostGapsListed)] {
		name := fmt.Sprintf("%.40q", g.column.Name)
		countList = append(countList, fmt.Sprint(name, " ", g.rows))
		spelling := describeTokens(g.column.MissingAs)
		if columnsOf[spelling] == nil {
			spellings = append(spellings, spelling)
		}
		columnsOf[spelling] = append(columnsOf[spelling], name)
	}
	if len(gaps) > mostGapsListed {
		countList = append(countList, "…")
	}
	for i, spelling := range spellings {
		spellings[i] += " in " + strings.Join(columnsOf[spelling], ", ")
	}
	return strings.Join(countList, ", "), strings.Join(spellings, "; ")
}

func describeTokens(tokens []string) string {
	var words []string
	for _, token := range slices.Sorted(slices.Values(tokens)) {
		if token == "" {
			words = append(words, "an empty cell")
		} else {
			words = append(words, fmt.Sprintf("%.40q", token))
		}
	}
	return strings.Join(slices.Compact(words), " or ")
}

// completeRows removes the incomplete rows from values, in place.
func (d *Design) completeRows(values []float64) []float64 {
	kept := values[:0]
	for row, value := range values {
		if d.Complete[row] {
			kept = append(kept, value)
		}
	}
	return kept
}

// dropIncomplete removes the incomplete rows from each of the columns that is not nil, in place.
func (d *Design) dropIncomplete(columns ...*table.Column) {
	for _, c := range columns {
		if c != nil {
			c.Values = d.completeRows(c.Values)
		}
	}
}
