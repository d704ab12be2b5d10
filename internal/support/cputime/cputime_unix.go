//go:build unix

// Package cputime measures the processor time of the calling thread.
package cputime

import (
	"time"

	"golang.org/x/sys/unix"
)

// Thread returns the time that this thread has run for, or 0 if the system will not say.
// Lock the goroutine to its thread between calls.
func Thread() time.Duration {
	var t unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t); err != nil {
		return 0
	}
	return time.Duration(t.Nano())
}
