// Package vec holds the numeric inner loops, each as portable Go and as assembly:
// AVX2 and AVX-512 on amd64, chosen at run time, and NEON on arm64.
//
// Each kernel is documented as the Go loop that it equals, up to rounding: it may
// fuse a product with a sum, or add terms in another order.
//
// The assembly paths give the same bits. The portable path agrees with
// them to rounding. GODEBUG=cpu.avx512f=off and cpu.avx2=off turn off those of amd64.
package vec

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg vec
//go:generate go run -C gen ./neon ../kernels_amd64.s ../kernels_arm64.s ../kernels_arm64.go

// A path is one implementation of the kernels.
type path int

const (
	portable path = iota
	avx2
	avx512
	neon
)

func (p path) String() string { return [...]string{"portable", "avx2", "avx512", "neon"}[p] }

// active is the path that every kernel takes. Only tests change it.
var active = paths[len(paths)-1]

// Path names the implementation in use.
func Path() string { return active.String() }
