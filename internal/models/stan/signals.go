//go:build !nostan && (linux || darwin) && (amd64 || arm64)

package stan

import (
	"runtime"
	"syscall"
)

// A signalGuard keeps Go's handling of signals intact through a call into Stan's compiler. That is written in OCaml, whose runtime
// replaces the thread's signal stack, and then turns it off. Go ends the process if one of its own signals arrives in either state.
type signalGuard struct {
	// These are the C library's. Their structures differ between systems, and are only passed from one call to another.
	fillSet   func(set *opaque) int32
	deleteOne func(set *opaque, signal int32) int32
	setMask   func(how int32, set, old *opaque) int32
	setStack  func(stack, old *opaque) int32
}

// opaque has room for a sigset_t, of 128 bytes at most, or for a stack_t.
type opaque [16]uint64

func (g *signalGuard) functions() []function {
	return []function{
		{"sigfillset", wrapInto(&g.fillSet)},
		{"sigdelset", wrapInto(&g.deleteOne)},
		{"pthread_sigmask", wrapInto(&g.setMask)},
		{"sigaltstack", wrapInto(&g.setStack)},
	}
}

// during runs f with the signals of its thread held back, and puts the signal stack back before it lets them through.
func (g *signalGuard) during(f func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	// replaceMask is SIG_SETMASK.
	replaceMask := int32(2)
	if runtime.GOOS == "darwin" {
		replaceMask = 3
	}
	var held, mask, stack opaque
	g.fillSet(&held)
	// A fault cannot be held back.
	g.deleteOne(&held, int32(syscall.SIGSEGV))
	g.deleteOne(&held, int32(syscall.SIGBUS))

	g.setMask(replaceMask, &held, &mask)
	g.setStack(nil, &stack)
	f()
	g.setStack(&stack, nil)
	g.setMask(replaceMask, &mask, nil)
}
