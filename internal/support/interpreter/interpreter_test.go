//go:build unix

package interpreter

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func write(t *testing.T, path, script string) string {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+script), 0o755); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheStubOfTheWindowsStoreIsPassedOver(t *testing.T) {
	top := t.TempDir()
	stub, installed := write(t, top+"/WindowsApps/python3", "exit 9"), write(t, top+"/Programs/python", "")
	t.Setenv(Variable, "")
	t.Setenv("PATH", filepath.Dir(stub)+":"+filepath.Dir(installed))
	if got, err := Find(); got != installed {
		t.Errorf("it found %q, with the error %v", got, err)
	}
	write(t, stub, "") // the Store has installed a real one
	if got, err := Find(); got != stub {
		t.Errorf("it found %q, with the error %v", got, err)
	}
}

func TestAProgramInAVirtualEnvironmentUsesItsPython(t *testing.T) {
	top := t.TempDir()
	worker := write(t, top+"/bin/worker", "")
	if got := candidates(worker, "windows"); got[0] != "python" {
		t.Errorf("outside an environment it tries %q", got)
	}
	write(t, top+"/pyvenv.cfg", "")
	if got := candidates(worker, "linux"); !slices.Equal(got, []string{top + "/bin/python", "python3", "python"}) {
		t.Errorf("it tries %q", got)
	}
}
