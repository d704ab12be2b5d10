package export

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// inert keeps a spreadsheet from running text as a formula.
func inert(text string) string {
	if text != "" && strings.ContainsAny(text[:1], "=+-@\t\r") {
		return "'" + text
	}
	return text
}

// writeCSV writes the layout of posterior's draws_df. Chains are numbered without gaps, as posterior needs.
func writeCSV(w io.Writer, d draws) error {
	header := []string{".chain", ".iteration", ".draw"}
	for _, name := range d.Record.Parameters {
		if slices.Contains(header[:3], name) {
			name = "'" + name
		}
		header = append(header, inert(name))
	}
	err := csv.NewWriter(w).WriteAll([][]string{header})
	for c := 0; c < len(d.chains) && err == nil; c++ {
		err = writeRows(w, d, d.chains[c], func(line []byte, block chain.Draws, row int) []byte {
			iteration := int64(block.First + row + 1)
			line = append(strconv.AppendInt(line, int64(c+1), 10), ',')
			line = append(strconv.AppendInt(line, iteration, 10), ',')
			return strconv.AppendInt(line, int64(c*d.length)+iteration, 10)
		})
	}
	return err
}

func writeCells(w io.Writer, run *shown.Run) error {
	number := func(n shown.Number) string {
		if !n.Defined() {
			return "NA"
		}
		return string(appendNumber(nil, float64(n)))
	}
	header := strings.Fields(`cell rank converged trusted verdict sampler gamma steps step_size metric chains draws thin acceptance
		divergences gradients warmup_gradients cpu_seconds max_rhat min_ess ess_per_gradient ess_mean_per_gradient ess_var_per_gradient`)
	rows := [][]string{header}
	for _, c := range run.Cells {
		rows = append(rows, []string{
			strconv.Itoa(c.Cell), strconv.Itoa(c.Rank), strconv.FormatBool(c.Converged), strconv.FormatBool(c.Trusted), c.Verdict,
			string(c.Sampler), number(c.Gamma), number(c.Steps), number(c.StepSize), inert(string(c.Metric)),
			strconv.Itoa(c.Chains), strconv.Itoa(c.Draws), strconv.Itoa(c.Thin), number(c.Acceptance),
			strconv.Itoa(c.Divergences), strconv.Itoa(c.Gradients), strconv.Itoa(c.WarmupGradients), number(shown.Number(c.CPUSeconds)),
			number(c.MaxRhat), number(c.MinESS), number(c.ESSPerGradient), number(c.ESSMeanPerGradient), number(c.ESSVarPerGradient),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}
