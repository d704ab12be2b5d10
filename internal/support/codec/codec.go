// Package codec is the little-endian binary encoding under the store and the wire.
//
// A type lists its fields once, in a function of a Coder, and that function both
// writes and reads them. Decoding allocates in proportion to its input, whatever lengths that claims.
// A list gains a field by ending in [Coder.Optional], and older bytes still decode.
package codec

import (
	"encoding/binary"
	"errors"
	"math"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// ErrMalformed reports bytes that are not the encoding of the value asked for.
var ErrMalformed = errors.New("malformed encoding")

// WordBytes is the size of every number, length included.
const WordBytes = 8

// maxCount leaves room to add two counts without overflow.
const maxCount = math.MaxInt / 2

// A Coder writes the fields shown to it, or fills them.
type Coder struct {
	// buf is what has been written so far, or what is left to read.
	buf     []byte
	reading bool
	failed  bool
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
func (c *Coder) Require(ok bool) {
	if !ok {
		c.failed = true
	}
}

// Fixed codes bytes whose length both sides know.
func (c *Coder) Fixed(b []byte) {
	if !c.reading {
		c.buf = append(c.buf, b...)
		return
	}
	n := copy(b, c.buf)
	c.Require(n == len(b))
	c.buf = c.buf[n:]
}

// Word codes 64 bits.
func (c *Coder) Word(v *uint64) {
	switch {
	case !c.reading:
		c.buf = binary.LittleEndian.AppendUint64(c.buf, *v)
	case len(c.buf) < WordBytes:
		c.failed = true
	default:
		*v = binary.LittleEndian.Uint64(c.buf)
		c.buf = c.buf[WordBytes:]
	}
}

// Count codes integers that are not negative.
func (c *Coder) Count(values ...*int) {
	for _, v := range values {
		word := uint64(*v)
		c.Word(&word)
		c.Require(word <= maxCount)
		if c.reading && !c.failed {
			*v = int(word)
		}
	}
}

// Bool codes a truth value as the count 0 or 1.
func (c *Coder) Bool(v *bool) {
	count := 0
	if *v {
		count = 1
	}
	c.Count(&count)
	c.Require(count <= 1)
	if c.reading {
		*v = count == 1
	}
}

// Float codes numbers, bit for bit.
func (c *Coder) Float(values ...*float64) {
	for _, v := range values {
		word := math.Float64bits(*v)
		c.Word(&word)
		if c.reading {
			*v = math.Float64frombits(word)
		}
	}
}

// length codes the length of a slice, and checks that the input can hold so many items of the given size.
func (c *Coder) length(n, itemBytes int) int {
	c.Count(&n)
	if c.reading && (c.failed || n > len(c.buf)/itemBytes) {
		c.failed = true
		return 0
	}
	return n
}

// Floats codes slices of numbers. An empty slice decodes as nil.
func (c *Coder) Floats(values ...*[]float64) {
	for _, v := range values {
		n := c.length(len(*v), WordBytes)
		if !c.reading {
			c.buf = AppendFloats(c.buf, *v)
			continue
		}
		*v = makeOrNil[float64](n)
		ReadFloats(*v, c.buf)
		c.buf = c.buf[WordBytes*n:]
	}
}

// Bytes codes a slice of bytes. An empty slice decodes as nil.
func (c *Coder) Bytes(v *[]byte) {
	n := c.length(len(*v), 1)
	if c.reading {
		*v = makeOrNil[byte](n)
	}
	c.Fixed(*v)
}

// String codes text.
func (c *Coder) String(v *string) {
	b := []byte(*v)
	c.Bytes(&b)
	if c.reading {
		*v = string(b)
	}
}

// List codes a slice whose items each take at least one word. An empty slice decodes as nil.
func List[T any](c *Coder, list *[]T, item func(*Coder, *T)) {
	n := c.length(len(*list), WordBytes)
	if !c.reading {
		for i := range *list {
			item(c, &(*list)[i])
		}
		return
	}
	// The list grows as its items are read, so that a false length cannot claim memory.
	*list = nil
	for len(*list) < n && !c.failed {
		var next T
		item(c, &next)
		*list = append(*list, next)
	}
}

// Optional codes fields that an encoding gained after its release. It must come after every field that is always there.
//
// Writing leaves them out unless present is true, so a value that does not use them keeps its released bytes. Reading
// leaves them as they are if the input lacks them, and ignores present. A reader that meets a name it does not know
// fails, and so never drops a field in silence.
func (c *Coder) Optional(name string, present bool, visit func(*Coder)) {
	if !c.reading {
		if present {
			c.String(&name)
			visit(c)
		}
		return
	}
	if c.skipName(name) {
		visit(c)
	}
}

// skipName reads past a name if that comes next. It copies nothing, as what does come next may be a long list.
func (c *Coder) skipName(name string) bool {
	ahead := *c
	next := ahead.borrowBytes()
	if ahead.failed || string(next) != name {
		return false
	}
	c.buf = ahead.buf
	return true
}

// borrowBytes reads what [Coder.Bytes] wrote, and returns it as a part of the input, with no copy.
func (c *Coder) borrowBytes() []byte {
	const unknown, itemBytes = 0, 1 // when reading, length finds the number itself
	size := c.length(unknown, itemBytes)
	borrowed := c.buf[:size]
	c.buf = c.buf[size:]
	return borrowed
}

func makeOrNil[T byte | float64](n int) []T {
	if n == 0 {
		return nil
	}
	return make([]T, n)
}

// memoryOf returns the bytes that hold values. On a little-endian processor they are their encoding.
func memoryOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), WordBytes*len(values))
}

// AppendFloats appends values to dst, eight bytes each.
func AppendFloats(dst []byte, values []float64) []byte {
	if !cpu.IsBigEndian {
		return append(dst, memoryOf(values)...)
	}
	for _, v := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

// ReadFloats fills dst from the start of src.
func ReadFloats(dst []float64, src []byte) {
	if !cpu.IsBigEndian {
		copy(memoryOf(dst), src[:WordBytes*len(dst)])
		return
	}
	for i := range dst {
		dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[WordBytes*i:]))
	}
}
