package cli

import (
	"io"
	"os"

	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A destination takes a download, which starts again if the store's holder exits while sending it.
type destination interface {
	io.Writer
	// begin drops what an earlier try wrote. A final try will not be followed by another.
	begin(final bool) error
}

// download makes a request that writes to the destination, until that has had one whole answer.
func (c clientFlags) download(in *invocation, to destination, request func(*api.Client) error) error {
	return c.read(in, func(client *api.Client, own *store.Store) error {
		if err := to.begin(own != nil || in.Server != ""); err != nil {
			return err
		}
		return request(client)
	})
}

// A fileDestination is a regular file that was empty at first.
type fileDestination struct {
	file    *os.File
	written bool
}

func (d *fileDestination) Write(p []byte) (int, error) {
	d.written = true
	return d.file.Write(p)
}

func (d *fileDestination) begin(bool) error {
	if !d.written {
		return nil
	}
	if err := d.file.Truncate(0); err != nil {
		return err
	}
	_, err := d.file.Seek(0, io.SeekStart)
	return err
}

// A lateFile is opened by its first write, as opening a named pipe waits for a reader, and opening a link empties its target.
type lateFile struct {
	path string
	file *os.File
}

func (f *lateFile) Write(p []byte) (int, error) {
	if f.file == nil {
		file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, fileMode)
		if err != nil {
			return 0, usage(err)
		}
		f.file = file
	}
	return f.file.Write(p)
}

func (f *lateFile) close() error {
	if f.file == nil {
		return nil
	}
	return f.file.Close()
}
