// Package version says which build of maltgrid this is.
package version

import "runtime/debug"

// stamp is set by the linker in release builds.
var stamp string

// String returns the release's name or, failing that, what the Go toolchain recorded.
func String() string {
	if stamp != "" {
		return stamp
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "development"
}
