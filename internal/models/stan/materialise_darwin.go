//go:build !nostan

package stan

import (
	"errors"
	"os"
)

// materialise writes the library to a file that is removed as soon as it is loaded.
func materialise(library []byte) (path string, release func(), err error) {
	file, err := os.CreateTemp("", "maltgrid-*.so")
	if err != nil {
		return "", nil, err
	}
	release = func() { _ = os.Remove(file.Name()) }
	_, writeErr := file.Write(library)
	closeErr := file.Close()
	if err := errors.Join(writeErr, closeErr); err != nil {
		release()
		return "", nil, err
	}
	return file.Name(), release, nil
}
