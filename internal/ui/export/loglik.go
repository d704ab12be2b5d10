package export

import (
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// addLogLik has each draw end in the log-likelihood of each row. Any model but a regression must have stored its own.
func (d *draws) addLogLik(format Format) error {
	if !fitted.IsRegression(d.Run) {
		_, _, err := crossval.StoredLogLik(d.Run)
		return err
	}
	m, err := fitted.Load(d.Run, "give its log-likelihood")
	if err != nil {
		return err
	}
	d.logLik, err = m.NewPointwise()
	if err != nil {
		return err
	}
	d.names = slices.Clone(d.names)
	for i, number := range d.logLik.Numbers {
		if format == StanCSV {
			number = i + 1 // Its readers need an array to have no gaps.
		}
		d.names = append(d.names, fmt.Sprintf("%s[%d]", crossval.LogLikName, number))
	}
	return nil
}

// withLogLik passes visit a block in pieces, each with the log-likelihoods after its parameters.
func (d draws) withLogLik(visit func(chain.Draws) error) func(chain.Draws) error {
	var values []float64
	return func(block chain.Draws) error {
		most := max(1, chunkValues/len(d.names))
		for first := 0; first < block.Len; first += most {
			piece := chain.Draws{First: block.First + first, Len: min(most, block.Len-first)}
			values = values[:0]
			for column := range slices.Chunk(block.Values, block.Len) {
				values = append(values, column[first:][:piece.Len]...)
			}
			for _, s := range block.Statistics {
				piece.Statistics = append(piece.Statistics, chain.Statistic{Name: s.Name, Values: s.Values[first:][:piece.Len]})
			}
			values = d.logLik.Append(values, block, first, piece.Len)
			piece.Values = values
			if err := visit(piece); err != nil {
				return err
			}
		}
		return nil
	}
}
