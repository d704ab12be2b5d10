package export

import (
	"encoding/csv"
	"io"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

// indexColumns come before the parameters in a draws_df of the R package posterior.
var indexColumns = []string{".chain", ".iteration", ".draw"}

// writeCSV writes the layout of posterior's draws_df. Chains are numbered without gaps, as posterior needs.
func writeCSV(w io.Writer, d draws) error {
	header := csvHeader(d.names)
	if err := csv.NewWriter(w).WriteAll([][]string{header}); err != nil {
		return err
	}
	for position, index := range d.chains {
		earlierDraws := int64(position * d.length)
		appendIndices := func(line []byte, block chain.Draws, row int) []byte {
			iteration := int64(block.First + row + 1)
			line = appendInteger(line, int64(position+1))
			line = append(line, ',')
			line = appendInteger(line, iteration)
			line = append(line, ',')
			return appendInteger(line, earlierDraws+iteration)
		}
		if err := writeRows(w, d, index, appendIndices); err != nil {
			return err
		}
	}
	return nil
}

func csvHeader(parameters []string) []string {
	header := slices.Clone(indexColumns)
	for _, name := range parameters {
		if slices.Contains(indexColumns, name) {
			name = "'" + name
		}
		header = append(header, escapeFormula(name))
	}
	return header
}

// escapeFormula keeps a spreadsheet from running text as a formula.
func escapeFormula(text string) string {
	const formulaStarts = "=+-@\t\r"
	if text != "" && strings.ContainsAny(text[:1], formulaStarts) {
		return "'" + text
	}
	return text
}
