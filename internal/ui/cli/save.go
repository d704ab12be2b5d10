package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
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
func (in *invocation) save(path string, write func(destination) error) error {
	if path == standardStream {
		return in.saveToStdout(write)
	}
	if err := in.checkOutputFile(path); err != nil {
		return usage(err)
	}
	// A device, a pipe or a link is written through, as renaming would replace it.
	if old, err := os.Lstat(path); err == nil && !old.Mode().IsRegular() {
		late := &lateFile{path: path}
		if err := in.spoolTo(late, write); err != nil {
			return err
		}
		return late.close()
	}
	draft, err := createDraft(path)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	err = writeAndClose(draft, func(io.Writer) error { return write(&fileDestination{file: draft}) })
	if err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// saveToStdout needs no spool for a shell's "> file", which neither blocks nor holds anything else.
func (in *invocation) saveToStdout(write func(destination) error) error {
	if file, ok := in.stdout.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() == 0 {
			return write(&fileDestination{file: file})
		}
	}
	return in.spoolTo(in.stdout, write)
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
	// Path is as the user gave it.
	Path string `json:"path"`
	// Files are those that were written in its place, if it only gave them their names.
	Files []string `json:"files,omitempty"`
}

func (w written) String() string {
	const mostListed = 4 // the default number of chains
	switch n := len(w.Files); {
	case n == 0:
		return w.Path
	case n <= mostListed:
		return strings.Join(w.Files, ", ")
	default:
		return fmt.Sprintf("%d files, %s to %s", n, w.Files[0], w.Files[n-1])
	}
}

// announce says what was written, unless it went to stdout, which it must have to itself.
func (in *invocation) announce(output written) error {
	if output.Path == standardStream {
		return nil
	}
	return emit(in, output, func(p *page) { p.linef("Wrote %s.", output) })
}
