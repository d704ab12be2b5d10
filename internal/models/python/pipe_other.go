//go:build !linux

package python

import (
	"os"
	"time"
)

func newPipe() (readEnd, writeEnd *os.File, err error) { return os.Pipe() }

// awaitBriefly leaves the waiting to the read that follows.
func awaitBriefly(*os.File, time.Time) {}
