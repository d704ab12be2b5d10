package summary

import (
	"context"

	"github.com/maltgrid/maltgrid/internal/support/order"
)

// ReadWhole fills the start of columns[k] with the draws of parameter first+k, chain after chain.
func (s Source) ReadWhole(columns [][]float64, first int) error {
	parts := make([][]float64, len(columns))
	for position, chain := range s.Chains {
		for k, column := range columns {
			parts[k] = column[position*s.Draws:][:s.Draws]
		}
		if err := s.Read(parts, chain, first); err != nil {
			return err
		}
	}
	return nil
}

// Thinned returns a source of about total draws over all chains, evenly spaced. Only one goroutine may read it.
func (s Source) Thinned(total int) Source {
	// The draws are taken from the first mostRead of each chain, or the first total if that is more, which bounds the reading.
	const mostRead = 2000
	thinned := s
	thinned.Chains = s.Chains[:min(len(s.Chains), total)]
	read := min(s.Draws, max(mostRead, total))
	thinned.Draws = min(read, (total+len(thinned.Chains)-1)/len(thinned.Chains))
	var whole [][]float64
	thinned.Read = func(dst [][]float64, chain, first int) error {
		for len(whole) < len(dst) {
			whole = append(whole, make([]float64, read))
		}
		if err := s.Read(whole[:len(dst)], chain, first); err != nil {
			return err
		}
		for k, column := range dst {
			for i := range column {
				column[i] = whole[k][(i+1)*read/len(column)-1]
			}
		}
		return nil
	}
	return thinned
}

// Quantiles returns each parameter's quantiles at the given probabilities, over the draws of all chains.
func (s Source) Quantiles(ctx context.Context, probabilities []float64) ([][]float64, error) {
	size := s.Draws * len(s.Chains)
	columns := make([][]float64, max(1, min(batchValues/size, largestBatch, len(s.Names))))
	for k := range columns {
		columns[k] = make([]float64, size)
	}
	all := make([][]float64, len(s.Names))
	for first := 0; first < len(all) && ctx.Err() == nil; first += len(columns) {
		batch := columns[:min(len(columns), len(all)-first)]
		if err := s.ReadWhole(batch, first); err != nil {
			return nil, err
		}
		for k, column := range batch {
			all[first+k] = make([]float64, len(probabilities))
			order.Quantiles(all[first+k], column, probabilities)
		}
	}
	return all, ctx.Err()
}
