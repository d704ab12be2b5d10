package store

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// A stored block is a sealed header and then its values, column by column, in sealed
// segments, so that one column can be read and checked without touching the rest.
const (
	// blockHeaderBytes hold the three counts that storedBlock.code lists, and their checksum.
	blockHeaderBytes = 3*codec.WordBytes + crc32.Size
	// segmentValues make 8 KiB. Only a block's last segment may have fewer.
	segmentValues = 1024
	segmentBytes  = segmentValues*codec.WordBytes + crc32.Size
)

// A storedBlock is a block's draws as the file holds them. It is valid only until its transaction ends.
type storedBlock struct {
	// The parameters are the last of the columns.
	draws, columns, parameters int

	key, segments []byte
}

func (b *storedBlock) code(c *codec.Coder) { c.Count(&b.draws, &b.columns, &b.parameters) }

// blockKey names a block by its chain and the number of draws before it.
func blockKey(id ChainID, first int) []byte {
	return binary.BigEndian.AppendUint64(id.key(), uint64(first))
}

// segmentPlace is what a segment's checksum covers besides its values, so that it is sound nowhere else.
func (b *storedBlock) segmentPlace(segment int) []byte {
	return binary.BigEndian.AppendUint32(slices.Clip(b.key), uint32(segment))
}

// putBlock stores a block's draws, if it has any.
func putBlock(run *bolt.Bucket, id ChainID, d chain.Draws, room *arena) error {
	if d.Len == 0 {
		return nil
	}
	b := storedBlock{draws: d.Len, columns: len(d.Values) / d.Len, parameters: d.Parameters(), key: blockKey(id, d.First)}
	if err := putApart(run.Bucket(drawsBucket), b.key, b.encode(d.Values, room)); err != nil {
		return err
	}
	return putStatistics(run, b.key, d)
}

// encode returns the sealed header and segments.
func (b *storedBlock) encode(values []float64, room *arena) []byte {
	mostSegments := len(values)/segmentValues + 1
	encoded := room.take(blockHeaderBytes + len(values)*codec.WordBytes + mostSegments*crc32.Size)
	encoded = codec.Seal(b.key, codec.Append(encoded, b.code))
	segment := 0
	for part := range slices.Chunk(values, segmentValues) {
		// Each segment is built in the spare capacity, just where it belongs, so nothing is allocated or moved.
		spare := encoded[len(encoded):]
		sealed := codec.Seal(b.segmentPlace(segment), codec.AppendFloats(spare, part))
		encoded = encoded[:len(encoded)+len(sealed)]
		segment++
	}
	return encoded
}

// getBlock returns the block that follows a chain's first draws. It checks only the header.
func getBlock(run *bolt.Bucket, id ChainID, first int) (*storedBlock, error) {
	b := &storedBlock{key: blockKey(id, first)}
	value := getApart(run.Bucket(drawsBucket), b.key)
	if len(value) < blockHeaderBytes {
		return nil, damagedBlock(id, first)
	}
	header, err := codec.Unseal(b.key, value[:blockHeaderBytes])
	if err != nil {
		return nil, damagedBlock(id, first)
	}
	err = codec.Decode(header, b.code)
	if err != nil || b.draws == 0 {
		return nil, damagedBlock(id, first)
	}
	b.segments = value[blockHeaderBytes:]
	return b, nil
}

func damagedBlock(id ChainID, first int) error {
	return damaged("in run %s, cell %d, chain %d, the block after draw %d is missing or fails its checksum",
		id.Run, id.Cell, id.Chain+1, first)
}

// readColumns returns n columns from the given one on, in buffer if it has room, and reports whether they are sound.
func (b *storedBlock) readColumns(buffer []float64, first, n int) (values []float64, sound bool) {
	values = slices.Grow(buffer[:0], n*b.draws)[:n*b.draws]
	for done := 0; done < len(values); {
		position := first*b.draws + done
		encoded, err := b.segment(position / segmentValues)
		skip := position % segmentValues
		count := min(len(values)-done, len(encoded)/codec.WordBytes-skip)
		if err != nil || count <= 0 {
			return nil, false
		}
		codec.ReadFloats(values[done:done+count], encoded[skip*codec.WordBytes:])
		done += count
	}
	return values, true
}

// segment returns the encoded values of segment i. One that lies past the block's end fails its checksum.
func (b *storedBlock) segment(i int) ([]byte, error) {
	start := min(i*segmentBytes, len(b.segments))
	end := min(start+segmentBytes, len(b.segments))
	return codec.Unseal(b.segmentPlace(i), b.segments[start:end])
}
