package export

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// WritePredictiveDraws writes a line of JSON, and then the values as little-endian float64.
func WritePredictiveDraws(w io.Writer, all *shown.PredictiveDraws) error {
	if err := json.NewEncoder(w).Encode(all); err != nil {
		return err
	}
	_, err := codec.WriteFloats(w, all.Values)
	return err
}

// WritePredictions writes predictions as CSV, with NA for a row that has no prediction.
func WritePredictions(w io.Writer, all *shown.Predictions, probabilities []float64) error {
	header := []string{"row", "mean", "sd", "q5", "q50", "q95"}

	var extra []int // among the probabilities
	for i, p := range probabilities {
		if name := "q" + shown.Percentage(p); !slices.Contains(header, name) {
			header, extra = append(header, name), append(extra, i)
		}
	}
	for _, category := range all.Categories {
		header = append(header, "p_"+category)
	}
	out := csv.NewWriter(w)
	_ = out.Write(header) // Error reports any failure.
	for _, p := range all.Predictions {
		figures := append(make([]shown.Number, 0, len(header)), p.Mean, p.SD, p.Q5, p.Q50, p.Q95)
		for _, i := range extra[:min(len(extra), len(p.Quantiles))] {
			figures = append(figures, p.Quantiles[i].Value)
		}
		record := slices.Repeat([]string{"NA"}, len(header))
		record[0] = strconv.Itoa(p.Row)
		for j, figure := range append(figures, p.Probabilities...) {
			if figure.Defined() {
				record[1+j] = string(appendNumber(nil, float64(figure)))
			}
		}
		_ = out.Write(record)
	}
	out.Flush()
	return out.Error()
}
