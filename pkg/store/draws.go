package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// A stored block is a sealed header and then its values in sealed segments, so
// that one column can be read and checked without touching the rest.
const (
	blockHeaderBytes = 3*8 + crc32.Size
	segmentValues    = 1024
	segmentBytes     = 8*segmentValues + crc32.Size
	blocksPerView    = 256
)

type storedBlock struct {
	draws, columns, parameters int

	key, segments []byte
}

func (b *storedBlock) code(c *codec.Coder) { c.Count(&b.draws, &b.columns, &b.parameters) }

func (b *storedBlock) place(segment int) []byte {
	return binary.BigEndian.AppendUint32(b.key[:len(b.key):len(b.key)], uint32(segment))
}

func drawKey(id ChainID, first int) []byte {
	return binary.BigEndian.AppendUint64(id.key(), uint64(first))
}

func putDraws(run *bolt.Bucket, id ChainID, d chain.Draws) error {
	if d.Len == 0 {
		return nil
	}
	b := storedBlock{draws: d.Len, columns: len(d.Values) / d.Len, parameters: d.Parameters(), key: drawKey(id, d.First)}
	value := make([]byte, 0, blockHeaderBytes+8*len(d.Values)+crc32.Size*(len(d.Values)/segmentValues+1))
	value = codec.Seal(b.key, codec.Append(value, b.code))
	for i := 0; i < len(d.Values); i += segmentValues {
		// The capacity above lets each segment be built where it belongs.
		segment := codec.AppendFloats(value[len(value):], d.Values[i:min(i+segmentValues, len(d.Values))])
		value = append(value, codec.Seal(b.place(i/segmentValues), segment)...)
	}
	if err := putApart(run.Bucket(drawBucket), b.key, value); err != nil {
		return err
	}
	return putStatistics(run, b.key, d)
}

func getBlock(run *bolt.Bucket, id ChainID, first int) (*storedBlock, error) {
	b := &storedBlock{key: drawKey(id, first)}
	value := getApart(run.Bucket(drawBucket), b.key)
	header, err := codec.Unseal(b.key, value[:min(len(value), blockHeaderBytes)])
	if err != nil || codec.Decode(header, b.code) != nil || b.draws == 0 {
		return nil, damagedDraws(id, first)
	}
	b.segments = value[blockHeaderBytes:]
	return b, nil
}

func damagedDraws(id ChainID, first int) error {
	return damaged("in run %s, cell %d, chain %d, the block after draw %d is missing or fails its checksum", id.Run, id.Cell, id.Chain+1, first)
}

// read fills dst with values from the given position on, and reports whether they are sound.
func (b *storedBlock) read(dst []float64, at int) bool {
	for len(dst) > 0 {
		segment, skip := at/segmentValues, at%segmentValues
		start := min(segment*segmentBytes, len(b.segments))
		values, err := codec.Unseal(b.place(segment), b.segments[start:min(start+segmentBytes, len(b.segments))])
		n := min(len(dst), len(values)/8-skip)
		if err != nil || n <= 0 {
			return false
		}
		codec.ReadFloats(dst[:n], values[8*skip:])
		dst, at = dst[n:], at+n
	}
	return true
}

func checkStored(run *bolt.Bucket, id ChainID, draws int) error {
	h, err := getHead(run, id)
	if err == nil && draws > h.Draws {
		return fmt.Errorf("asked for %d draws of a chain that has %d", draws, h.Draws)
	}
	return err
}

// Scan passes visit a chain's first n draws, a block at a time. The values are reused after each call.
func (s *Store) Scan(id ChainID, n int, visit func(chain.Draws) error) error {
	var d chain.Draws
	for ; d.First < n; d.First += d.Len {
		err := s.viewRun(id.Run, func(run *bolt.Bucket) error {
			if err := checkStored(run, id, n); err != nil {
				return err
			}
			b, err := getBlock(run, id, d.First)
			if err != nil {
				return err
			}
			d.Values = slices.Grow(d.Values[:0], b.draws*b.columns)[:b.draws*b.columns]
			if !b.read(d.Values, 0) {
				return damagedDraws(id, d.First)
			}
			d.Len = min(b.draws, n-d.First)
			for column := 1; column < b.columns && d.Len < b.draws; column++ {
				copy(d.Values[column*d.Len:], d.Values[column*b.draws:][:d.Len])
			}
			d.Values = d.Values[:d.Len*b.columns]
			d.Statistics, err = getStatistics(run, b.key, b.draws, d.Len)
			return err
		})
		if err == nil {
			err = visit(d)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ReadParameters fills dst[k] with a chain's first draws of parameter first+k. The slices must be equally long.
func (s *Store) ReadParameters(dst [][]float64, id ChainID, first int) error {
	var scratch []float64
	for done := 0; len(dst) > 0 && done < len(dst[0]); {
		err := s.viewRun(id.Run, func(run *bolt.Bucket) error {
			if err := checkStored(run, id, len(dst[0])); err != nil {
				return err
			}
			for i := 0; i < blocksPerView && done < len(dst[0]); i++ {
				b, err := getBlock(run, id, done)
				if err != nil {
					return err
				}
				if first < 0 || first+len(dst) > b.parameters {
					return fmt.Errorf("asked for parameters %d to %d of %d", first+1, first+len(dst), b.parameters)
				}
				scratch = slices.Grow(scratch[:0], len(dst)*b.draws)[:len(dst)*b.draws]
				if !b.read(scratch, (b.columns-b.parameters+first)*b.draws) {
					return damagedDraws(id, done)
				}
				for k, column := range dst {
					copy(column[done:], scratch[k*b.draws:][:b.draws])
				}
				done += b.draws
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
