package vec

import (
	"unsafe"

	"github.com/maltgrid/maltgrid/internal/support/heap"
)

// The assembly works on vectors the size of an AVX-512 register, which is also that of a cache line.
const (
	vectorBytes = 64
	lanes       = vectorBytes / 8 // float64s in a vector
	narrowLanes = vectorBytes / 4 // float32s in a vector
)

// Make returns n zeros that start on a cache line, so that no vector load straddles two.
func Make[T float32 | float64](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	s := heap.Make[T](n + vectorBytes/size)
	address := uintptr(unsafe.Pointer(&s[0]))
	bytesToNextLine := -address % vectorBytes // unsigned, so 0 to 63
	skip := int(bytesToNextLine) / size
	return s[skip : skip+n : skip+n]
}

// roundUp returns the least multiple of step that is at least n.
func roundUp(n, step int) int { return (n + step - 1) / step * step }
