package cli

import (
	"os"
	"runtime"
)

// largeTemporaries is on a disk even where /tmp is kept in memory.
const largeTemporaries = "/var/tmp"

// A scratchFile is a temporary file that not even kill -9 leaves behind, except on Windows.
type scratchFile struct{ *os.File }

func newScratchFile() (*scratchFile, error) {
	const pattern = "maltgrid-"
	folder := os.TempDir()
	if os.Getenv("TMPDIR") == "" && runtime.GOOS == "linux" {
		folder = largeTemporaries
	}
	file, err := os.CreateTemp(folder, pattern)
	if err != nil && folder != os.TempDir() {
		file, err = os.CreateTemp("", pattern)
	}
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // Windows refuses while the file is open
	return &scratchFile{file}, nil
}

// discard frees the file's space.
func (f *scratchFile) discard() {
	_ = f.Close()
	if runtime.GOOS == "windows" {
		_ = os.Remove(f.Name())
	}
}
