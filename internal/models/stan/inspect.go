package stan

import (
	"bytes"
	"debug/elf"
	"debug/macho"
	"errors"
	"fmt"
)

// Inspect explains, without running it, why a file is not a library for this platform.
func Inspect(library []byte) error {
	built := builtFor(library)
	switch {
	case built == Platform:
		return nil
	case built != "":
		return fmt.Errorf("wrong architecture: it was built for %s, and this machine is %s; compile the model here",
			built, Platform)
	}
	return errors.New("this is not a shared library, or is cut short: give the .stan file, or the _model.so that BridgeStan built")
}

// builtFor returns the platform that a file's header names, spelt as Platform is, or "" if it has no such header.
func builtFor(library []byte) string {
	if f, err := elf.NewFile(bytes.NewReader(library)); err == nil {
		return "linux-" + elfArchitecture(f.Machine)
	}
	if f, err := macho.NewFile(bytes.NewReader(library)); err == nil {
		return "darwin-" + machoArchitecture(f.Cpu)
	}
	const windowsMagic = "MZ"
	if bytes.HasPrefix(library, []byte(windowsMagic)) {
		return "windows"
	}
	return ""
}

func elfArchitecture(machine elf.Machine) string {
	switch machine {
	case elf.EM_X86_64:
		return "amd64"
	case elf.EM_AARCH64:
		return "arm64"
	default:
		return machine.String()
	}
}

func machoArchitecture(cpu macho.Cpu) string {
	switch cpu {
	case macho.CpuAmd64:
		return "amd64"
	case macho.CpuArm64:
		return "arm64"
	default:
		return cpu.String()
	}
}
