package export

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// writeCells writes a line for each cell, in grid order.
func writeCells(w io.Writer, run *shown.Run) error {
	var header []string
	for _, f := range cellFields(shown.Cell{}) {
		header = append(header, f.column)
	}
	rows := [][]string{header}
	for _, c := range run.Cells {
		var row []string
		for _, f := range cellFields(c) {
			row = append(row, f.text)
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

type cellField struct{ column, text string }

func cellFields(c shown.Cell) []cellField {
	return []cellField{
		{"cell", strconv.Itoa(c.Cell)},
		{"rank", strconv.Itoa(c.Rank)},
		{"converged", strconv.FormatBool(c.Converged)},
		{"trusted", strconv.FormatBool(c.Trusted)},
		{"verdict", c.Verdict},
		{"sampler", string(c.Sampler)},
		{"gamma", numberOrNA(c.Gamma)},
		{"steps", numberOrNA(c.Steps)},
		{"step_size", numberOrNA(c.StepSize)},
		{"metric", escapeFormula(string(c.Metric))},
		{"chains", strconv.Itoa(c.Chains)},
		{"draws", strconv.Itoa(c.Draws)},
		{"thin", strconv.Itoa(c.Thin)},
		{"acceptance", numberOrNA(c.Acceptance)},
		{"divergences", strconv.Itoa(c.Divergences)},
		{"gradients", strconv.Itoa(c.Gradients)},
		{"warmup_gradients", strconv.Itoa(c.WarmupGradients)},
		{"cpu_seconds", numberOrNA(shown.Number(c.CPUSeconds))},
		{"max_rhat", numberOrNA(c.MaxRhat)},
		{"min_ess", numberOrNA(c.MinESS)},
		{"ess_per_gradient", numberOrNA(c.ESSPerGradient)},
		{"ess_mean_per_gradient", numberOrNA(c.ESSMeanPerGradient)},
		{"ess_var_per_gradient", numberOrNA(c.ESSVarPerGradient)},
	}
}

func numberOrNA(n shown.Number) string {
	if !n.Defined() {
		return "NA"
	}
	return string(appendNumber(nil, float64(n)))
}
