// Package stan runs models that BridgeStan compiled. Each runs in a child process
// that carries out whole tasks, so a crash or a hang costs one task, and no
// gradient crosses the process boundary.
package stan

import (
	"bytes"
	"debug/elf"
	"debug/macho"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"time"
	"unicode/utf8"
)

// Platform names the libraries that this program can load.
const Platform = runtime.GOOS + "-" + runtime.GOARCH

// DefaultTimeout is how long one call into a library may take before it counts as hung.
const DefaultTimeout = 20 * time.Second

// Inspect explains, without running it, why a file is not a library for this platform.
func Inspect(library []byte) error {
	var built string
	if f, err := elf.NewFile(bytes.NewReader(library)); err == nil {
		built = "linux-" + architecture(f.Machine == elf.EM_X86_64, f.Machine == elf.EM_AARCH64, f.Machine)
	} else if f, err := macho.NewFile(bytes.NewReader(library)); err == nil {
		built = "darwin-" + architecture(f.Cpu == macho.CpuAmd64, f.Cpu == macho.CpuArm64, f.Cpu)
	} else if bytes.HasPrefix(library, []byte("MZ")) {
		built = "windows"
	}
	switch {
	case built == Platform:
		return nil
	case built != "":
		return fmt.Errorf("wrong architecture: it was built for %s, and this machine is %s; compile the model here", built, Platform)
	case utf8.Valid(library) && bytes.ContainsRune(library, '{'):
		return errors.New("this is Stan source, not a compiled library: build it with BridgeStan (make path/to/NAME_model.so in its folder) and give the .so")
	}
	return errors.New("this is not a shared library, or is cut short: give the _model.so that BridgeStan built")
}

func architecture(amd64, arm64 bool, other fmt.Stringer) string {
	switch {
	case amd64:
		return "amd64"
	case arm64:
		return "arm64"
	}
	return other.String()
}

var indices = regexp.MustCompile(`(\.\d+)+`)

// Name turns a name as Stan's CSV files and BridgeStan spell it, b.2.3, into Stan's own, b[2,3].
func Name(dotted string) string {
	return indices.ReplaceAllStringFunc(dotted, func(run string) string {
		return "[" + strings.ReplaceAll(run[1:], ".", ",") + "]"
	})
}
