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
	content, err := io.ReadAll(io.LimitReader(f, MaxFileBytes+1))
	if len(content) > MaxFileBytes {
		return nil, f.Wrap(fmt.Errorf("it is larger than the limit of %d MiB", MaxFileBytes>>20))
	}
	return content, f.Wrap(err)
}

// Wrap puts the file's name before an error, unless that is nil.
func (f File) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", f.Name, err)
}
