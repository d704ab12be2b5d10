//go:build !linux && !darwin

package store

import (
	"os"
)

// freeBytes cannot tell the free space on this system, so a lack of room shows only when the copy fails.
func freeBytes(string) (free int64, known bool) { return 0, false }

// copyAccess gives draft the mode of the file at path.
func copyAccess(draft *os.File, path string) error {
	old, err := os.Stat(path)
	if err != nil {
		return err
	}
	return draft.Chmod(old.Mode())
}
