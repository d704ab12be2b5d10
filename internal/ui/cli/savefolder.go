package cli

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// chainStem begins the name of each file in an archive of Stan CSV, as in chain_1.csv.
const chainStem = "chain"

// chainSuffix matches what follows the stem.
var chainSuffix = regexp.MustCompile(`^_\d+\.csv$`)

// zarrEntries are all that the top of a Zarr export holds.
var zarrEntries = []string{".zgroup", ".zattrs", ".zmetadata", "posterior", "sample_stats"}

// saveFolder unpacks the zip archive that write gives into the folder at path.
// For Stan CSV, a path such as out.csv asks for out_1.csv, out_2.csv and so on, and no folder. It then returns those paths.
func (in *invocation) saveFolder(path string, format export.Format, write func(destination) error) ([]string, error) {
	path = filepath.Clean(path)
	stem, endsInCSV := strings.CutSuffix(path, ".csv")
	noFolder := endsInCSV && format == export.StanCSV
	if !noFolder {
		if err := checkOutputFolder(path, format); err != nil {
			return nil, usage(err)
		}
	}
	draft := draftOf(path)
	defer os.RemoveAll(draft)
	names, err := downloadInto(draft, path, write)
	if err != nil {
		return nil, err
	}

	if format == export.Zarr {
		if err := os.RemoveAll(path); err != nil {
			return nil, err
		}
		return nil, os.Rename(draft, path)
	}
	if noFolder {
		return in.placeChains(draft, names, stem)
	}
	if err := os.MkdirAll(path, folderMode); err != nil {
		return nil, err
	}
	_, err = in.placeChains(draft, names, filepath.Join(path, chainStem))
	return nil, err
}

// downloadInto unpacks the archive that write gives into a new folder, and returns the names of its files.
// A zip archive is read from its end, so it first goes to a file beside the output.
func downloadInto(folder, output string, write func(destination) error) ([]string, error) {
	archive, err := createDraft(output)
	if err != nil {
		return nil, err
	}
	defer os.Remove(archive.Name())
	defer archive.Close()
	if err := write(&fileDestination{file: archive}); err != nil {
		return nil, err
	}
	return unpack(archive, folder)
}

// placeChains moves the named files out of draft, to stem_1.csv, stem_2.csv and so on, and returns those paths.
func (in *invocation) placeChains(draft string, names []string, stem string) (paths []string, err error) {
	for _, name := range names {
		suffix := strings.TrimPrefix(filepath.Base(name), chainStem)
		if err := os.Rename(filepath.Join(draft, name), stem+suffix); err != nil {
			return nil, err
		}
		paths = append(paths, stem+suffix)
	}
	// A wildcard would mix the chains of an earlier export with the new ones.
	if others := countChainFiles(stem) - len(names); others > 0 {
		in.console.sayf("Warning: %d other files match %s_*.csv and are not part of this export.", others, stem)
	}
	return paths, nil
}

func countChainFiles(stem string) int {
	entries, _ := os.ReadDir(filepath.Dir(stem))
	count := 0
	for _, entry := range entries {
		if suffix, ok := strings.CutPrefix(entry.Name(), filepath.Base(stem)); ok && chainSuffix.MatchString(suffix) {
			count++
		}
	}
	return count
}

// checkOutputFolder refuses a path that is no folder, and keeps a Zarr export from removing anything but an earlier one.
func checkOutputFolder(path string, format export.Format) error {
	entries, err := os.ReadDir(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return fmt.Errorf("-o %s must be a folder: %w", path, err)
	case format != export.Zarr:
		return nil
	}
	_, err = os.Stat(filepath.Join(path, ".zgroup"))
	isZarr := err == nil
	for _, entry := range entries {
		if !isZarr || !slices.Contains(zarrEntries, entry.Name()) {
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
	if err != nil {
		return nil, err
	}
	if err := os.Mkdir(folder, folderMode); err != nil {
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
	if err := root.MkdirAll(filepath.Dir(file.Name), folderMode); err != nil {
		return err
	}
	out, err := root.Create(file.Name)
	if err != nil {
		return err
	}
	return writeAndClose(out, func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}
