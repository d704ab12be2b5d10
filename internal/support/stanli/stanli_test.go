//go:build unix

package stanli

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// isolate keeps every real copy of stanli, and every installer, out of reach.
func isolate(t *testing.T) {
	for _, variable := range []string{"HOME", "XDG_CACHE_HOME", "PATH"} {
		t.Setenv(variable, t.TempDir())
	}
	t.Setenv(Variable, "")
}

// writePackage lays out a package of some version, and returns the path of its library for Linux.
func writePackage(t *testing.T, parent, version string) string {
	folder := filepath.Join(parent, folderName)
	if err := os.MkdirAll(filepath.Join(folder, "_bin"), 0o777); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"_bin/libstanli.so", "_bin/libstanli.dylib", "__init__.py"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte("# a package\n__version__ = \""+version+"\"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(folder, "_bin/libstanli.so")
}

func requireError(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("the error is %v, and should say %q", err, phrase)
	}
}

func TestOnlyThePinnedVersionIsFoundUnasked(t *testing.T) {
	isolate(t)
	parent, _ := DefaultParent()
	other := writePackage(t, parent, "9.0.1")
	_, err := Find()
	requireError(t, err, InstallCommand)

	t.Setenv(Variable, other)
	if l, err := Find(); err != nil || l.String() != "stanli 9.0.1" {
		t.Errorf("it found %v, with the error %v", l, err)
	}
	t.Setenv(Variable, filepath.Join(parent, "absent.so"))
	_, err = Find()
	requireError(t, err, "absent.so")

	t.Setenv(Variable, "")
	writePackage(t, parent, Version)
	if l, err := Find(); err != nil || l.Version != Version {
		t.Errorf("it found %v, with the error %v", l, err)
	}
}

func TestInstallSaysWhatItLacksAndOverwritesNothing(t *testing.T) {
	isolate(t)
	parent, here := t.TempDir(), Platform{OS: runtime.GOOS, Arch: runtime.GOARCH}
	_, err := Install(t.Context(), parent, here, io.Discard)
	requireError(t, err, "neither pip nor uv")
	if left, _ := os.ReadDir(parent); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
	_, err = Install(t.Context(), parent, Platform{OS: "windows", Arch: "amd64"}, io.Discard)
	requireError(t, err, "not windows")
	writePackage(t, parent, "0.1.0")
	_, err = Install(t.Context(), parent, here, io.Discard)
	requireError(t, err, "remove it first")
}
