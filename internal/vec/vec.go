// Package vec holds the numeric inner loops, each as portable Go and, on amd64,
// as AVX2 and AVX-512 assembly chosen at run time.
//
// Each kernel is documented as the Go loop that it equals, up to rounding: it may
// fuse a product with a sum, or add terms in another order.
//
// The two assembly paths give the same bits. The portable path agrees with
// them to rounding. GODEBUG=cpu.avx512f=off and cpu.avx2=off turn them off.
package vec

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg vec

// A path is one implementation of the kernels.
type path int

const (
	portable path = iota
	avx2
	avx512
)

func (p path) String() string { return [...]string{"portable", "avx2", "avx512"}[p] }

// active is the path that every kernel takes. Only tests change it.
var active = widestPath()

// Path names the implementation in use.
func Path() string { return active.String() }
