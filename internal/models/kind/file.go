package kind

import (
	"fmt"
	"io"
)

// MaxFileBytes bounds a file that is held whole, as it is in the coordinator and in every worker.
const MaxFileBytes = 512 << 20

// Bytes is the content of a blob that is held whole. It can be written any number of times.
type Bytes []byte

// WriteTo implements [io.WriterTo].
func (b Bytes) WriteTo(w io.Writer) (int64, error) {
	n, err := w.Write(b)
	return int64(n), err
}

// ReadAll returns the whole file, or an error that names it.
func (f File) ReadAll() (Bytes, error) {
	if err := f.CheckSize(); err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(f, MaxFileBytes+1))
	if len(content) > MaxFileBytes {
		return nil, f.Wrap(errTooLarge)
	}
	return content, f.Wrap(err)
}

var errTooLarge = fmt.Errorf("it is larger than the limit of %d MiB", MaxFileBytes>>20)

// CheckSize refuses a file that is too large to hold whole, without reading it. A pipe has no size, and passes.
func (f File) CheckSize() error {
	at, canSkip := f.Reader.(io.ReaderAt)
	if !canSkip {
		return nil
	}
	var pastTheLimit [1]byte
	if n, _ := at.ReadAt(pastTheLimit[:], MaxFileBytes); n > 0 {
		return f.Wrap(errTooLarge)
	}
	return nil
}

// Wrap puts the file's name before an error, unless that is nil.
func (f File) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", f.Name, err)
}
