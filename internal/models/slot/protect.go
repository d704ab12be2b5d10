package slot

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
)

// ErrCrashed marks a model that broke down, so that its Runner must not be used again.
var ErrCrashed = errors.New("the model crashed")

// Protect runs users' code and turns its panic into [ErrCrashed].
func Protect(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: panic: %v%s", ErrCrashed, p, panicSite())
		}
	}()
	return f()
}

// panicSite returns the place of the panic that is being recovered: the innermost call outside the Go runtime.
func panicSite() string {
	// ownFrames are runtime.Callers, this function and the deferred one. The runtime adds only a few more.
	const ownFrames, depth = 3, 16
	callers := make([]uintptr, depth)
	frames := runtime.CallersFrames(callers[:runtime.Callers(ownFrames, callers)])
	for {
		frame, more := frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") {
			return fmt.Sprintf(" (at %s:%d)", frame.File, frame.Line)
		}
		if !more {
			return ""
		}
	}
}
