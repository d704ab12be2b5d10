// Package interpreter finds the Python that runs users' models, and pip.
package interpreter

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

// Variable names the Python to use, in place of any that would be found.
const Variable = "MALTGRID_PYTHON"

// Find returns the path of the Python that [Variable] names, or else of the virtual environment that this program is
// installed in, or else on the PATH.
func Find() (string, error) {
	if named := os.Getenv(Variable); named != "" {
		path, err := exec.LookPath(named)
		if err != nil {
			return "", fmt.Errorf("%s names no Python: %w", Variable, err)
		}
		return path, nil
	}
	program, _ := os.Executable() // without it there is no environment to look in
	for _, candidate := range candidates(program, runtime.GOOS) {
		if path, err := exec.LookPath(candidate); err == nil && !isStoreStub(path) {
			return path, nil
		}
	}
	return "", fmt.Errorf("there is no python3 on the PATH: install it, or name one with %s", Variable)
}

// candidates returns the names and paths to try, in order, for a program on some system.
func candidates(program, system string) (names []string) {
	folder := filepath.Dir(program)
	if _, err := os.Stat(filepath.Join(folder, "..", "pyvenv.cfg")); err == nil && program != "" {
		names = append(names, filepath.Join(folder, "python"))
	}
	if system == "windows" {
		// Python's own installer and its environments make no python3 there.
		return append(names, "python", "python3", "py")
	}
	return append(names, "python3", "python")
}

// isStoreStub reports whether a path is the program that Windows has in Python's place, which only offers to install it.
func isStoreStub(path string) bool {
	return strings.Contains(path, "WindowsApps") && exec.Command(path, "-c", "pass").Run() != nil
}
