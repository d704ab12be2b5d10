package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

// pythonPackage is the folder of the Python client. Its hatch_build.py compiles the programs and chooses the wheel's tag.
const pythonPackage = "./clients/python"

// buildWheel is the [builder] of the wheel, which holds the Python client and the programs.
func buildWheel(version, system, architecture string) (name string, wheel []byte, err error) {
	staging, err := os.MkdirTemp("", "maltgrid-wheel")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(staging)
	command, err := wheelCommand(staging)
	if err != nil {
		return "", nil, err
	}
	command.Env = append(os.Environ(), "MALTGRID_BUILD_RELEASE="+version, "MALTGRID_BUILD_PLATFORM="+system+"/"+architecture)
	command.Stderr = os.Stderr
	if err := command.Run(); err != nil {
		return "", nil, fmt.Errorf("%s could not build the wheel: %w", command.Args[0], err)
	}
	built, err := filepath.Glob(filepath.Join(staging, "*.whl"))
	if err != nil {
		return "", nil, err
	}
	if len(built) != 1 {
		return "", nil, fmt.Errorf("%s built %d wheels, and not one", command.Args[0], len(built))
	}
	wheel, err = os.ReadFile(built[0])
	return filepath.Base(built[0]), wheel, err
}

// wheelCommand returns a command of pip or uv that builds the wheel into the folder out.
func wheelCommand(out string) (*exec.Cmd, error) {
	if pip := interpreter.FindPip(context.Background()); pip != nil {
		arguments := slices.Concat(pip[1:], []string{"wheel", "--quiet", "--no-deps", "--wheel-dir", out, pythonPackage})
		return exec.Command(pip[0], arguments...), nil
	}
	if _, err := exec.LookPath("uv"); err == nil {
		return exec.Command("uv", "build", "--quiet", "--wheel", "--out-dir", out, pythonPackage), nil
	}
	return nil, errors.New("neither pip nor uv is on the PATH to build the wheel: install one of them")
}
