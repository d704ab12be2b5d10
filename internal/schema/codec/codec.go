// Package codec is the little-endian binary encoding under the store and the wire.
//
// A type lists its fields once, in a function of a Coder, and that function both
// writes and reads them. Decoding never allocates more than its input's size.
package codec

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// ErrMalformed reports bytes that are not the encoding of the value asked for.
var ErrMalformed = errors.New("malformed encoding")

// A Coder writes the fields shown to it, or fills them.
type Coder struct {
	buf             []byte
	reading, failed bool
}

// Append appends the fields that visit shows to dst.
func Append(dst []byte, visit func(*Coder)) []byte {
	c := Coder{buf: dst}
	visit(&c)
	return c.buf
}

// Decode fills the fields that visit shows from the whole of data, and keeps no reference to data.
func Decode(data []byte, visit func(*Coder)) error {
	c := Coder{buf: data, reading: true}
	visit(&c)
	if c.failed || len(c.buf) > 0 {
		return ErrMalformed
	}
	return nil
}

// Require makes decoding fail unless ok.
func (c *Coder) Require(ok bool) { c.failed = c.failed || !ok }

// Fixed codes bytes whose length both sides know.
func (c *Coder) Fixed(b []byte) {
	if !c.reading {
		c.buf = append(c.buf, b...)
		return
	}
	c.Require(len(c.buf) >= len(b))
	c.buf = c.buf[copy(b, c.buf):]
}

// Word codes 64 bits.
func (c *Coder) Word(v *uint64) {
	switch {
	case !c.reading:
		c.buf = binary.LittleEndian.AppendUint64(c.buf, *v)
	case len(c.buf) < 8:
		c.failed = true
	default:
		*v, c.buf = binary.LittleEndian.Uint64(c.buf), c.buf[8:]
	}
}

// Count codes integers that are not negative.
func (c *Coder) Count(values ...*int) {
	for _, v := range values {
		word := uint64(*v)
		c.Word(&word)
		if c.Require(word <= math.MaxInt/2); c.reading && !c.failed {
			*v = int(word)
		}
	}
}

// Float codes numbers, bit for bit.
func (c *Coder) Float(values ...*float64) {
	for _, v := range values {
		word := math.Float64bits(*v)
		if c.Word(&word); c.reading {
			*v = math.Float64frombits(word)
		}
	}
}

// length codes the length of a slice and checks that the input can hold it.
func (c *Coder) length(n, size int) int {
	c.Count(&n)
	if c.reading && (c.failed || n > len(c.buf)/size) {
		c.failed = true
		return 0
	}
	return n
}

// Floats codes slices of numbers. An empty slice decodes as nil.
func (c *Coder) Floats(values ...*[]float64) {
	for _, v := range values {
		n := c.length(len(*v), 8)
		if !c.reading {
			c.buf = AppendFloats(c.buf, *v)
			continue
		}
		if *v = nil; n > 0 {
			*v = make([]float64, n)
		}
		ReadFloats(*v, c.buf)
		c.buf = c.buf[8*n:]
	}
}

// Bytes codes a slice of bytes. An empty slice decodes as nil.
func (c *Coder) Bytes(v *[]byte) {
	n := c.length(len(*v), 1)
	if !c.reading {
		c.buf = append(c.buf, *v...)
		return
	}
	*v, c.buf = append([]byte(nil), c.buf[:n]...), c.buf[n:]
}

// String codes text.
func (c *Coder) String(v *string) {
	b := []byte(*v)
	if c.Bytes(&b); c.reading {
		*v = string(b)
	}
}

// AppendFloats appends values to dst, eight bytes each.
func AppendFloats(dst []byte, values []float64) []byte {
	start := len(dst)
	dst = slices.Grow(dst, 8*len(values))[:start+8*len(values)]
	for i, v := range values {
		binary.LittleEndian.PutUint64(dst[start+8*i:], math.Float64bits(v))
	}
	return dst
}

// ReadFloats fills dst from the start of src.
func ReadFloats(dst []float64, src []byte) {
	for i := range dst {
		dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*i:]))
	}
}
