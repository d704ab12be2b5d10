package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// The modes of new files and folders, which the user's umask narrows.
const (
	fileMode   = 0o666
	folderMode = 0o777
)

// draftOf returns an unused name beside path. Output gets its own name only when it is whole.
func draftOf(path string) string { return filepath.Join(filepath.Dir(path), ".maltgrid-"+rand.Text()) }

func createDraft(path string) (*os.File, error) {
	file, err := os.OpenFile(draftOf(path), os.O_RDWR|os.O_CREATE|os.O_EXCL, fileMode)
	// The error names the user's path, and not the draft's.
	if system, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, usage(fmt.Errorf("cannot write %s: %w", path, system.Err))
	}
	return file, err
}

// save writes one file, and leaves any old one as it was if that fails.
func (in *invocation) save(path string, write func(io.Writer) error) error {
	if path == standardStream {
		return write(in.stdout)
	}
	if err := in.checkOutputFile(path); err != nil {
		return usage(err)
	}
	// A device, a pipe or a link is written through, as renaming would replace it.
	if old, err := os.Lstat(path); err == nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, fileMode)
		if err != nil {
			return usage(err)
		}
		return writeAndClose(file, write)
	}
	draft, err := createDraft(path)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := writeAndClose(draft, write); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// checkOutputFile refuses a path that a file must not replace.
func (in *invocation) checkOutputFile(path string) error {
	// What cannot be examined is nil, and shows its fault when it is written.
	old, _ := os.Stat(path)
	storeFile, _ := os.Stat(in.Store)
	switch {
	case old == nil:
		return nil
	case os.SameFile(old, storeFile):
		return fmt.Errorf("-o %s is the store itself", path)
	case old.IsDir():
		return fmt.Errorf("-o %s is a folder, and this is one file", path)
	}
	return nil
}

// writeAndClose closes the file whatever happens, and returns the first error.
func writeAndClose(file *os.File, write func(io.Writer) error) error {
	if err := write(file); err != nil {
		_ = file.Close()
		return err
	}
	return file.Close()
}

// written names what a command wrote.
type written struct {
	Path string `json:"path"`
}

// announce says that a file was written, unless it went to stdout, which it must have to itself.
func (in *invocation) announce(path string) error {
	if path == standardStream {
		return nil
	}
	return emit(in, written{path}, func(p *page) { p.linef("Wrote %s.", path) })
}
