// Package stan runs Stan models: programs, which stanli interprets, and libraries that BridgeStan compiled.
// Each runs in a child process that carries out whole tasks, so a crash or a hang costs one task, and no
// gradient crosses the process boundary.
package stan

import "runtime"

// Platform names the libraries that this program can load.
const Platform = runtime.GOOS + "-" + runtime.GOARCH
