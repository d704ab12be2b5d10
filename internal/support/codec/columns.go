package codec

import (
	"io"
	"slices"
)

// pieceValues are converted at a time: 64 KiB, which stays in cache.
const pieceValues = 8192

// WriteColumns writes a header, with its length, and then whole columns of numbers. It holds no second copy of them.
func WriteColumns(w io.Writer, header []byte, columns [][]float64) (int64, error) {
	n, err := w.Write(Append(nil, func(c *Coder) { c.Bytes(&header) }))
	if err != nil {
		return int64(n), err
	}
	written, err := WriteFloats(w, columns...)
	return int64(n) + written, err
}

// WriteFloats writes the values of columns as little-endian float64, a piece at a time.
func WriteFloats(w io.Writer, columns ...[]float64) (int64, error) {
	var buffer []byte
	total := 0
	for _, column := range columns {
		for piece := range slices.Chunk(column, pieceValues) {
			buffer = AppendFloats(buffer[:0], piece)
			n, err := w.Write(buffer)
			total += n
			if err != nil {
				return int64(total), err
			}
		}
	}
	return int64(total), nil
}

// SplitColumns splits what WriteColumns wrote into the header and the columns' bytes. Both share its memory.
func SplitColumns(written []byte) (header, values []byte, err error) {
	c := Coder{buf: written, reading: true}
	header = c.borrowBytes()
	if c.failed {
		return nil, nil, ErrMalformed
	}
	return header, c.buf, nil
}
