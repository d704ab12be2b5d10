package stanli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

// A Platform is a system and a processor, as Go names them.
type Platform struct{ OS, Arch string }

// A wheel is the package of [Version] for one platform.
type wheel struct {
	// pipTag and uvTag name the platform to pip and to uv.
	pipTag, uvTag string
	sha256        string
}

var wheels = map[Platform]wheel{
	{"linux", "amd64"}:  {"manylinux_2_28_x86_64", "x86_64-manylinux_2_28", "f0af1f0224b43279bc684babc195b8577bfae095ac2034873eb15bc30fad151b"},
	{"linux", "arm64"}:  {"manylinux_2_28_aarch64", "aarch64-manylinux_2_28", "7fcf72ed1537d8834f5c67d0953acd1fb0cdbc7abd74c94e157a0977ee2a3b15"},
	{"darwin", "amd64"}: {"macosx_10_15_x86_64", "x86_64-apple-darwin", "12586d23b4a2f97a934c57bc647ae339042fc64d9127017c4868931ba1ceb9e5"},
	{"darwin", "arm64"}: {"macosx_11_0_arm64", "aarch64-apple-darwin", "56245c68502b49ad714fabe56f635a49cd0addfe5188f4eb4107cfa78b61254b"},
}

// Supported reports whether maltgrid can use stanli on the platform.
func (p Platform) Supported() bool {
	_, found := wheels[p]
	return found
}

// Install puts the pinned package for a platform in the folder parent/stanli, unless it is there. It leaves the download to pip
// or uv, which know the user's index, proxy and certificates, and which check the wheel's hash. What they print goes to log.
func Install(ctx context.Context, parent string, platform Platform, log io.Writer) (Library, error) {
	if !platform.Supported() {
		return Library{}, fmt.Errorf("a Stan program needs Linux or macOS on amd64 or arm64, and not %s on %s", platform.OS, platform.Arch)
	}
	folder := filepath.Join(parent, folderName)
	if l, err := in(folder, platform.OS); err == nil {
		return l, nil
	}
	if _, err := os.Lstat(folder); err == nil {
		return Library{}, fmt.Errorf("%s is there already, but does not hold stanli %s: remove it first", folder, Version)
	}
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return Library{}, err
	}
	// The package is moved into place whole, so an installation that is interrupted leaves nothing that would be found.
	staging, err := os.MkdirTemp(parent, ".installing")
	if err != nil {
		return Library{}, err
	}
	defer os.RemoveAll(staging)
	if err := download(ctx, staging, wheels[platform], log); err != nil {
		return Library{}, err
	}
	renameErr := os.Rename(filepath.Join(staging, folderName), folder)
	l, err := in(folder, platform.OS)
	if err != nil { // a failed rename alone means that another installation came first
		return Library{}, errors.Join(renameErr, err)
	}
	return l, nil
}

// download installs a wheel, without its dependencies, into the folder target.
func download(ctx context.Context, target string, w wheel, log io.Writer) error {
	installer, err := findInstaller(ctx, w)
	if err != nil {
		return err
	}
	requirements := filepath.Join(target, "requirements.txt")
	if err := os.WriteFile(requirements, fmt.Appendf(nil, "stanli==%s --hash=sha256:%s\n", Version, w.sha256), 0o666); err != nil {
		return err
	}
	arguments := slices.Concat(installer[1:],
		[]string{"--quiet", "--no-deps", "--only-binary", ":all:", "--require-hashes", "--target", target, "-r", requirements})
	command := exec.CommandContext(ctx, installer[0], arguments...)
	// pip refuses --target beside a configured --user, and its other two remarks do not concern a folder of ours.
	command.Env = append(os.Environ(), "PIP_USER=0", "PIP_DISABLE_PIP_VERSION_CHECK=1", "PIP_ROOT_USER_ACTION=ignore")
	command.Stdout = log
	command.Stderr = log
	if err := command.Run(); err != nil {
		return fmt.Errorf("%s could not install stanli %s: %w", installer[0], Version, err)
	}
	return nil
}

// findInstaller returns the first words of a command that installs the wheel.
func findInstaller(ctx context.Context, w wheel) ([]string, error) {
	// The wheel asks for Python 3.9 or later, which its library does not need. So the installer is told that it has such a Python.
	const pythonVersion = "3.11"
	if pip := interpreter.FindPip(ctx); pip != nil {
		return append(pip, "install", "--no-compile", "--platform", w.pipTag, "--python-version", pythonVersion), nil
	}
	if _, err := exec.LookPath("uv"); err == nil {
		return []string{"uv", "pip", "install", "--python-platform", w.uvTag, "--python-version", pythonVersion}, nil
	}
	return nil, errors.New("stanli comes from PyPI, and neither pip nor uv is on the PATH: install one of them, or use a release archive of maltgrid")
}
