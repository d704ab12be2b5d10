// Package stanli finds and installs the library of stanli, which interprets Stan programs.
// The library lies in a folder that is laid out as its Python package is, with its licences.
package stanli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

const (
	// Version is the one that maltgrid is tested with, installs, and finds by itself.
	Version = "0.24.0"
	// Variable names the library's file. It may be of any version.
	Variable = "MALTGRID_STANLI"
	// InstallCommand gets the library.
	InstallCommand = "coordinator install-stanli"
	// folderName is the name of the package's folder.
	folderName = "stanli"
)

// A Library is a copy of stanli on this machine.
type Library struct {
	Path string
	// Version is "" for a file that was taken out of its package.
	Version string
}

// String names the library and its version.
func (l Library) String() string {
	if l.Version == "" {
		return "stanli of an unknown version"
	}
	return "stanli " + l.Version
}

// Find returns the library that [Variable] names. Without that it looks for [Version] where a release archive and the image
// have it, then where [InstallCommand] puts it, and last among the packages of the Python that runs models.
func Find() (Library, error) {
	if named := os.Getenv(Variable); named != "" {
		return namedLibrary(named)
	}
	parents := likelyParents()
	for _, parent := range parents {
		if l, err := in(filepath.Join(parent, folderName), runtime.GOOS); err == nil {
			return l, nil
		}
	}
	if folder := pythonsPackage(); folder != "" {
		if l, err := in(folder, runtime.GOOS); err == nil {
			return l, nil
		}
	}
	return Library{}, fmt.Errorf("stanli %s, the library that runs Stan programs, is not in %s, nor among Python's packages: "+
		"get it with `%s`, or set %s to its file", Version, strings.Join(parents, " or "), InstallCommand, Variable)
}

func namedLibrary(path string) (Library, error) {
	// The dynamic loader would search for a path that has no folder.
	path, err := filepath.Abs(path)
	if err != nil {
		return Library{}, err
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		err = fmt.Errorf("%s is a folder", path)
	}
	if err != nil {
		return Library{}, fmt.Errorf("%s must name the file of the stanli library: %w; unset it, and get the library with `%s`",
			Variable, err, InstallCommand)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return Library{Path: path, Version: versionOf(filepath.Dir(filepath.Dir(path)))}, nil
}

// likelyParents returns the folders that may hold stanli's own.
func likelyParents() (parents []string) {
	if program, err := os.Executable(); err == nil {
		if target, err := filepath.EvalSymlinks(program); err == nil {
			program = target
		}
		parents = append(parents, filepath.Dir(program))
	}
	if home, err := DefaultParent(); err == nil {
		parents = append(parents, home)
	}
	return parents
}

// DefaultParent returns the folder of the user's that [InstallCommand] installs into.
func DefaultParent() (string, error) {
	cache, err := os.UserCacheDir()
	return filepath.Join(cache, "maltgrid", "stanli-"+Version), err
}

// in returns the library for a system in a package's folder, if that is of the pinned version.
func in(folder, system string) (Library, error) {
	name := "libstanli.so"
	if system == "darwin" {
		name = "libstanli.dylib"
	}
	l := Library{Path: filepath.Join(folder, "_bin", name), Version: versionOf(folder)}
	if _, err := os.Stat(l.Path); err != nil {
		return Library{}, err
	}
	if l.Version != Version {
		return Library{}, errors.New(folder + " holds " + l.String())
	}
	return l, nil
}

var versionLine = regexp.MustCompile(`(?m)^__version__ = "([\w.+-]{1,40})"`)

// versionOf returns the version of the package in a folder, or "". The library itself does not know it.
func versionOf(folder string) string {
	source, _ := os.ReadFile(filepath.Join(folder, "__init__.py")) // a file that is not there names no version
	if parts := versionLine.FindSubmatch(source); parts != nil {
		return string(parts[1])
	}
	return ""
}

// pythonsPackage returns the folder of the stanli that the Python that runs models would import, or "".
func pythonsPackage() string {
	// patience is many times what Python takes to start.
	const patience = 10 * time.Second
	// The script first takes the working folder off Python's search path, as a library must not be loaded from there unasked.
	const script = `import sys
sys.path = [folder for folder in sys.path if folder]
from importlib.util import find_spec
print(find_spec("stanli").submodule_search_locations[0])`
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	python, err := interpreter.Find()
	if err != nil {
		return ""
	}
	folder, err := exec.CommandContext(ctx, python, "-c", script).Output()
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(folder))
}
