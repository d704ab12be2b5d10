//go:build !nostan && (amd64 || arm64)

package stan

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// materialise gives the library a path without touching a disk.
func materialise(library []byte) (path string, release func(), err error) {
	fd, err := unix.MemfdCreate("maltgrid-model", unix.MFD_CLOEXEC)
	if err != nil {
		return "", nil, fmt.Errorf("making a file in memory: %w", err)
	}
	file := os.NewFile(uintptr(fd), "model")
	_, err = file.Write(library)
	return fmt.Sprintf("/proc/self/fd/%d", fd), func() { _ = file.Close() }, err
}
