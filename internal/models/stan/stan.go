// Package stan runs models that BridgeStan compiled. Each runs in a child process
// that carries out whole tasks, so a crash or a hang costs one task, and no
// gradient crosses the process boundary.
package stan

import (
	"runtime"
	"time"
)

// Platform names the libraries that this program can load.
const Platform = runtime.GOOS + "-" + runtime.GOARCH

// DefaultTimeout is how long one call into a library may take before it counts as hung.
const DefaultTimeout = 20 * time.Second
