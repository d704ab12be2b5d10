// Package heap fits Go's heap to processes that pass many large messages through it, or hold large data.
//
// On a virtual machine, faults on small pages can take a fifth of a fit's time. Many distributions of Linux give
// huge pages only on request, and Go makes none.
package heap

import "unsafe"

// largeBytes are sure to hold a whole huge page of the usual 2 MiB.
const largeBytes = 4 << 20

// A Number is a type that large arrays are made of.
type Number interface {
	byte | uint64 | float32 | float64
}

// Resize returns n elements of no set value, in the memory of s if that is large enough.
func Resize[T Number](s []T, n int) []T {
	if cap(s) < n {
		return Make[T](n)
	}
	return s[:n]
}

// Make returns n zeros, on huge pages if they are many and the system has them.
func Make[T Number](n int) []T {
	s := make([]T, n)
	if size := n * int(unsafe.Sizeof(T(0))); size >= largeBytes {
		preferHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}
