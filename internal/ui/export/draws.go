package export

import (
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// draws are the draws that all surviving chains of one cell have.
type draws struct {
	*snapshot.Run
	cell *shown.Cell
	// chains are the survivors' indices in the store, which skip those of failed chains.
	chains []int
	// length is the number of draws in each chain.
	length int
	// names holds the names of the stored parameters, and then of the log-likelihoods if logLik is not nil.
	names  []string
	logLik *fitted.Pointwise
}

// scan passes visit the draws of the chain with that index, a block at a time.
func (d draws) scan(index int, visit func(chain.Draws) error) error {
	id := store.ChainID{Run: d.Record.ID, Cell: d.cell.Cell, Chain: index}
	if d.logLik != nil {
		visit = d.withLogLik(visit)
	}
	return d.Store.Scan(id, d.length, visit)
}

// statisticOr returns one value of a statistic that only some samplers record, or absent if the block has none of that name.
func statisticOr(absent float64, block chain.Draws, name string, row int) float64 {
	for _, statistic := range block.Statistics {
		if statistic.Name == name {
			return statistic.Values[row]
		}
	}
	return absent
}
