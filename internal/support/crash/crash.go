// Package crash keeps a crash apart from bad usage. Go ends a program that panics or has a fatal error with
// status 2, which is also ours for settings that cannot work, and on which a service manager gives up.
package crash

import (
	"os"
	"runtime/debug"
)

// BySignal makes a crash in any goroutine end this process by SIGABRT, after the stacks are printed.
func BySignal() {
	debug.SetTraceback("crash")
	// A core file would hold the credentials and the data. Go's own way of asking for one still works.
	if os.Getenv("GOTRACEBACK") != "crash" {
		forbidCoreFile()
	}
}
