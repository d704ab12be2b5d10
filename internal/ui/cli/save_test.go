package cli

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// inEmptyFolder moves the test to a new folder, and returns an invocation there with what it writes to stderr.
func inEmptyFolder(t *testing.T) (*invocation, *strings.Builder) {
	t.Chdir(t.TempDir())
	stderr := new(strings.Builder)
	return &invocation{globals: &globals{Store: defaultStore}, ctx: t.Context(), console: newConsole(stderr)}, stderr
}

func writes(text string) func(destination) error {
	return func(w destination) error {
		_, err := io.WriteString(w, text)
		return err
	}
}

// writesArchive writes a zip archive of empty files.
func writesArchive(names ...string) func(destination) error {
	return func(w destination) error {
		archive := zip.NewWriter(w)
		for _, name := range names {
			if _, err := archive.Create(name); err != nil {
				return err
			}
		}
		return archive.Close()
	}
}

// checkFiles requires the current folder to hold exactly these files, at any depth, in order of name.
func checkFiles(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	Check(t, fs.WalkDir(os.DirFS("."), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			got = append(got, path)
		}
		return err
	}))
	if !slices.Equal(got, want) {
		t.Errorf("the files are %q, want %q", got, want)
	}
}

func TestAFileIsReplacedOnlyByAWholeOne(t *testing.T) {
	in, _ := inEmptyFolder(t)
	Check(t, in.save("out.csv", writes("old\n")))
	err := in.save("out.csv", func(w destination) error {
		fmt.Fprint(w, "half")
		return errors.New("cut off")
	})
	Fails(t, err, "cut off")
	checkLines(t, string(Must(os.ReadFile("out.csv"))(t)), "old")
	Check(t, in.save("out.csv", writes("new\n")))
	checkLines(t, string(Must(os.ReadFile("out.csv"))(t)), "new")
	checkFiles(t, "out.csv")
}

func TestBadPlacesForAFileAreRefused(t *testing.T) {
	in, _ := inEmptyFolder(t)
	Check(t, os.WriteFile(defaultStore, nil, fileMode))
	for path, says := range map[string]string{
		"./" + defaultStore: "is the store itself",
		".":                 "is a folder",
		"missing/out.csv":   "cannot write missing/out.csv",
	} {
		Fails(t, in.save(path, writes("draws")), says)
	}
	checkFiles(t, defaultStore)
}

func TestChainsGoInAFolderOrBesideEachOther(t *testing.T) {
	in, stderr := inEmptyFolder(t)
	twoChains := writesArchive("chain_1.csv", "chain_2.csv")
	Must(in.saveFolder("draws", export.StanCSV, twoChains))(t)
	files := Must(in.saveFolder("out.csv", export.StanCSV, twoChains))(t)
	checkLines(t, written{Path: "out.csv", Files: files}.String()+"\n", "out_1.csv, out_2.csv")
	checkFiles(t, "draws/chain_1.csv", "draws/chain_2.csv", "out_1.csv", "out_2.csv")
	checkLines(t, stderr.String())

	Must(in.saveFolder("out.csv", export.StanCSV, writesArchive("chain_1.csv")))(t)
	Says(t, stderr.String(), "1 other files match out_*.csv")
}

func TestAZarrExportReplacesOnlyAnEarlierOne(t *testing.T) {
	in, _ := inEmptyFolder(t)
	Must(in.saveFolder("z", export.Zarr, writesArchive(".zgroup", "posterior/old")))(t)
	Must(in.saveFolder("z", export.Zarr, writesArchive(".zgroup", "posterior/new")))(t)
	Check(t, os.WriteFile("z/notes.txt", nil, fileMode))
	_, err := in.saveFolder("z", export.Zarr, writesArchive(".zgroup"))
	Fails(t, err, "already holds notes.txt")
	checkFiles(t, "z/.zgroup", "z/notes.txt", "z/posterior/new")
}

func TestAnArchiveCannotWriteOutsideItsFolder(t *testing.T) {
	in, _ := inEmptyFolder(t)
	_, err := in.saveFolder("z", export.Zarr, writesArchive(".zgroup", "../outside"))
	Fails(t, err, "escapes")
	checkFiles(t)
}
