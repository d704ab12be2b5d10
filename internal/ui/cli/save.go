package cli

import (
	"archive/zip"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// draftOf returns an unused name beside path. Output gets its own name only when it is whole.
func draftOf(path string) string { return filepath.Join(filepath.Dir(path), ".maltgrid-"+rand.Text()) }

func createDraft(path string) (*os.File, error) {
	file, err := os.OpenFile(draftOf(path), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if system := new(fs.PathError); errors.As(err, &system) {
		return nil, usage(fmt.Errorf("cannot write %s: %w", path, system.Err))
	}
	return file, err
}

// save writes one file, and leaves any old one as it was if that fails.
func (in *invocation) save(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(in.stdout)
	}
	old, err := os.Stat(path)
	switch store, _ := os.Stat(in.Store); {
	case err != nil:
	case os.SameFile(old, store):
		return usage(fmt.Errorf("-o %s is the store itself", path))
	case old.IsDir():
		return usage(fmt.Errorf("-o %s is a folder, and this is one file", path))
	}
	if link, err := os.Lstat(path); err == nil && !link.Mode().IsRegular() { // a device, a pipe or a link to write through
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
		if err != nil {
			return usage(err)
		}
		return cmp.Or(write(file), file.Close())
	}
	draft, err := createDraft(path)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := cmp.Or(write(draft), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// saveFolder unpacks the zip archive that write gives.
func (in *invocation) saveFolder(path string, format export.Format, write func(io.Writer) error) error {
	path = filepath.Clean(path)
	stem, siblings := strings.CutSuffix(path, ".csv")
	siblings = siblings && format == export.StanCSV
	if !siblings {
		if err := checkReplaceable(path, format); err != nil {
			return usage(err)
		}
	}
	spool, err := createDraft(path)
	if err != nil {
		return err
	}
	defer os.Remove(spool.Name())
	defer spool.Close()
	if err := write(spool); err != nil {
		return err
	}
	draft := draftOf(path)
	defer os.RemoveAll(draft)
	names, err := unpack(spool, draft)
	switch {
	case err != nil:
		return err
	case format == export.Zarr:
		if err := os.RemoveAll(path); err != nil {
			return err
		}
		return os.Rename(draft, path)
	case !siblings:
		stem, err = filepath.Join(path, "chain"), os.MkdirAll(path, 0o777)
	}
	for i := 0; i < len(names) && err == nil; i++ {
		err = os.Rename(filepath.Join(draft, names[i]), stem+strings.TrimPrefix(filepath.Base(names[i]), "chain"))
	}
	if err == nil {
		in.warnOfLeftovers(stem, len(names))
	}
	return err
}

var chainFile = regexp.MustCompile(`^_\d+\.csv$`)

// warnOfLeftovers points out chains of an earlier export, which a wildcard would mix with the new ones.
func (in *invocation) warnOfLeftovers(stem string, fresh int) {
	entries, _ := os.ReadDir(filepath.Dir(stem))
	for _, entry := range entries {
		if rest, ok := strings.CutPrefix(entry.Name(), filepath.Base(stem)); ok && chainFile.MatchString(rest) {
			fresh--
		}
	}
	if fresh < 0 {
		in.console.sayf("Warning: %d other files match %s_*.csv and are not part of this export.", -fresh, stem)
	}
}

// checkReplaceable keeps a Zarr export from removing anything but an earlier one.
func checkReplaceable(path string, format export.Format) error {
	entries, err := os.ReadDir(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return fmt.Errorf("-o %s must be a folder: %w", path, err)
	}
	for _, entry := range entries {
		switch entry.Name() {
		case ".zgroup", ".zattrs", ".zmetadata", "posterior", "sample_stats":
			if _, err := os.Stat(filepath.Join(path, ".zgroup")); err == nil {
				continue
			}
		}
		if format == export.Zarr {
			return fmt.Errorf("-o %s already holds %s, which is no part of an export: name a new folder", path, entry.Name())
		}
	}
	return nil
}

// unpack extracts an archive into a new folder, which no entry can leave.
func unpack(archive *os.File, folder string) (names []string, err error) {
	size, err := archive.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	files, err := zip.NewReader(archive, size)
	if err = cmp.Or(err, os.Mkdir(folder, 0o777)); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	for _, file := range files.File {
		if err := extract(root, file); err != nil {
			return nil, err
		}
		names = append(names, file.Name)
	}
	return names, nil
}

func extract(root *os.Root, file *zip.File) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	if err := root.MkdirAll(filepath.Dir(file.Name), 0o777); err != nil {
		return err
	}
	out, err := root.Create(file.Name)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, content)
	return cmp.Or(err, out.Close())
}
