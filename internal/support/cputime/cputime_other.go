//go:build !unix

package cputime

import "time"

var start = time.Now()

// Thread returns elapsed time, which stands in for processor time on this system.
func Thread() time.Duration { return time.Since(start) }
