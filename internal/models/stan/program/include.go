package program

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

const (
	// MaxBytes bounds a program with all that it includes. The largest programs in use have a fiftieth of that.
	MaxBytes = 8 << 20
	// maxIncludes bounds the directives that are followed, since files that each include the next twice multiply.
	maxIncludes = 10_000
)

// Read returns the text of one file of a program, in any of the encodings that editors save.
func Read(file io.Reader) (string, error) { return text.ReadAll(file, MaxBytes) }

// ResolveIncludes returns a source in which each #include is replaced by the text of its file, between markers that keep the
// files' names and lines. An included file is looked for in each of the folders in turn, as stanc does. Then it is looked for
// beside the program, as CmdStan's interfaces do, and last beside the file that names it.
func ResolveIncludes(path, source string, folders []string) (string, error) {
	r := resolver{folders: append(slices.Clone(folders), filepath.Dir(path))}
	err := r.expand(path, source)
	return r.whole.String(), err
}

type resolver struct {
	folders []string
	whole   strings.Builder
	// open holds the included files that are being expanded, outermost first.
	open     []os.FileInfo
	followed int
}

// expand appends a file's source to the whole.
func (r *resolver) expand(path, source string) error {
	copied := 0
	place := Place{File: path, Line: 1}
	for _, t := range scan(source) {
		name, isDirective := t.included()
		if !isDirective && !t.isOpenComment() {
			continue
		}
		r.whole.WriteString(source[copied:t.start])
		place.Line += strings.Count(source[copied:t.start], "\n")
		if !isDirective {
			return fmt.Errorf("%s: a comment begins with /* and is never closed", place)
		}
		if err := r.include(name, place); err != nil {
			return err
		}
		copied = t.end()
		place.Line += strings.Count(t.text, "\n")
		r.whole.WriteString("\n" + place.marker())
	}
	r.whole.WriteString(source[copied:])
	return nil
}

// include appends the file that a directive at some place names.
func (r *resolver) include(name string, place Place) error {
	path, info, err := r.find(name, filepath.Dir(place.File))
	if err != nil {
		return fmt.Errorf("%s: %w", place, err)
	}
	if slices.ContainsFunc(r.open, func(outer os.FileInfo) bool { return os.SameFile(outer, info) }) {
		return fmt.Errorf("%s: %s includes itself, directly or through other files", place, path)
	}
	source, err := readFile(path)
	if err != nil {
		return fmt.Errorf("%s: the included file %s: %w", place, path, err)
	}
	r.followed++
	if r.followed > maxIncludes || r.whole.Len()+len(source) > MaxBytes {
		return fmt.Errorf("%s: the program is past the limit of %d includes or of %d MiB in all", place, maxIncludes, MaxBytes>>20)
	}
	r.whole.WriteString("\n" + Place{File: path, Line: 1}.marker())
	r.open = append(r.open, info)
	err = r.expand(path, source)
	r.open = r.open[:len(r.open)-1]
	return err
}

func (r *resolver) find(name, lastFolder string) (string, os.FileInfo, error) {
	folders := r.folders
	if !slices.Contains(folders, lastFolder) {
		folders = append(slices.Clone(folders), lastFolder)
	}
	var candidates []string
	for _, folder := range folders {
		// rstan's packages write /chunks/a.stan for a file in an include folder, so that reading comes first.
		candidates = append(candidates, filepath.Join(folder, name))
	}
	if filepath.IsAbs(name) {
		candidates = append(candidates, name)
	}
	for _, path := range candidates {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path, info, nil
		}
	}
	return "", nil, fmt.Errorf("the included file %.200q is in none of the folders %q: name its folder with --include", name, folders)
}

func readFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return Read(file)
}
