package store

import (
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

// blocksPerView keeps each transaction of a long read short, as a writer that must grow the file waits for it.
const blocksPerView = 256

// viewDraws runs f in a read transaction on a chain's run, if the chain has at least n draws.
func (s *Store) viewDraws(id ChainID, n int, f func(run *bolt.Bucket) error) error {
	return s.viewRun(id.Run, func(run *bolt.Bucket) error {
		h, err := getHead(run, id)
		if err != nil {
			return err
		}
		if n > h.Draws {
			return fmt.Errorf("asked for %d draws of a chain that has %d", n, h.Draws)
		}
		return f(run)
	})
}

// Scan passes visit a chain's first n draws, a block at a time. The values are reused after each call.
func (s *Store) Scan(id ChainID, n int, visit func(chain.Draws) error) error {
	var d chain.Draws
	for done := 0; done < n; done += d.Len {
		err := s.viewDraws(id, n, func(run *bolt.Bucket) (err error) {
			d, err = getDraws(d.Values, run, id, done, n-done)
			return err
		})
		if err != nil {
			return err
		}
		// The transaction is over, so a slow visit holds up no writer.
		if err := visit(d); err != nil {
			return err
		}
	}
	return nil
}

// getDraws returns up to limit draws of the block that follows a chain's first draws, in buffer if it has room.
func getDraws(buffer []float64, run *bolt.Bucket, id ChainID, first, limit int) (chain.Draws, error) {
	b, err := getBlock(run, id, first)
	if err != nil {
		return chain.Draws{}, err
	}
	values, sound := b.readColumns(buffer, 0, b.columns)
	if !sound {
		return chain.Draws{}, damagedBlock(id, first)
	}
	n := min(b.draws, limit)
	if n < b.draws {
		// Close the gaps between the shortened columns.
		for column := range b.columns {
			copy(values[column*n:], values[column*b.draws:][:n])
		}
	}
	statistics, err := getStatistics(run, b.key, b.draws, n)
	if err != nil {
		return chain.Draws{}, err
	}
	return chain.Draws{First: first, Len: n, Values: values[:n*b.columns], Statistics: statistics}, nil
}

// ReadParameters fills dst[k] with a chain's first draws of parameter first+k. The slices must be equally long.
func (s *Store) ReadParameters(dst [][]float64, id ChainID, first int) error {
	if len(dst) == 0 {
		return nil
	}
	r := parameterReader{id: id, firstParameter: first, dst: dst}
	for !r.finished() {
		if err := s.viewDraws(id, len(dst[0]), r.readBlocks); err != nil {
			return err
		}
	}
	return nil
}

// A parameterReader carries a call of ReadParameters from one transaction to the next.
type parameterReader struct {
	id             ChainID
	firstParameter int
	dst            [][]float64

	done   int // draws in the blocks read so far
	buffer []float64
}

func (r *parameterReader) finished() bool { return r.done >= len(r.dst[0]) }

// readBlocks reads one transaction's share of the blocks.
func (r *parameterReader) readBlocks(run *bolt.Bucket) error {
	for range blocksPerView {
		if r.finished() {
			break
		}
		if err := r.readBlock(run); err != nil {
			return err
		}
	}
	return nil
}

func (r *parameterReader) readBlock(run *bolt.Bucket) error {
	b, err := getBlock(run, r.id, r.done)
	if err != nil {
		return err
	}
	first, count := r.firstParameter, len(r.dst)
	if first < 0 || first+count > b.parameters {
		return fmt.Errorf("asked for parameters %d to %d of %d", first+1, first+count, b.parameters)
	}
	statColumns := b.columns - b.parameters
	values, sound := b.readColumns(r.buffer, statColumns+first, count)
	if !sound {
		return damagedBlock(r.id, r.done)
	}
	for k, column := range r.dst {
		copy(column[r.done:], values[k*b.draws:][:b.draws])
	}
	r.buffer = values
	r.done += b.draws
	return nil
}
