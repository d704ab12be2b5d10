package stan

import (
	"debug/elf"
	"debug/macho"
	"encoding/binary"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// elfHeader returns the shortest file that is a library for Linux.
func elfHeader(t *testing.T, machine elf.Machine) []byte {
	header := elf.Header64{Type: uint16(elf.ET_DYN), Machine: uint16(machine), Version: uint32(elf.EV_CURRENT)}
	copy(header.Ident[:], elf.ELFMAG)
	header.Ident[elf.EI_CLASS] = byte(elf.ELFCLASS64)
	header.Ident[elf.EI_DATA] = byte(elf.ELFDATA2LSB)
	header.Ident[elf.EI_VERSION] = byte(elf.EV_CURRENT)
	return Must(binary.Append(nil, binary.LittleEndian, header))(t)
}

// machoHeader returns the shortest file that is a library for macOS.
func machoHeader(t *testing.T, cpu macho.Cpu) []byte {
	header := macho.FileHeader{Magic: macho.Magic64, Cpu: cpu, Type: macho.TypeDylib}
	reserved := make([]byte, 4)
	return append(Must(binary.Append(nil, binary.LittleEndian, header))(t), reserved...)
}

func TestInspectAcceptsOnlyThisPlatform(t *testing.T) {
	for platform, library := range map[string][]byte{
		"linux-amd64":     elfHeader(t, elf.EM_X86_64),
		"linux-arm64":     elfHeader(t, elf.EM_AARCH64),
		"linux-EM_RISCV":  elfHeader(t, elf.EM_RISCV),
		"darwin-amd64":    machoHeader(t, macho.CpuAmd64),
		"darwin-arm64":    machoHeader(t, macho.CpuArm64),
		"darwin-CpuPpc64": machoHeader(t, macho.CpuPpc64),
		"windows":         []byte("MZ\x90\x00"),
	} {
		if platform == Platform {
			Check(t, Inspect(library))
		} else {
			Fails(t, Inspect(library), "built for "+platform+",", "this machine is "+Platform)
		}
	}
}

func TestInspectExplainsWhatIsNoLibrary(t *testing.T) {
	Fails(t, Inspect(nil), "not a shared library")
	Fails(t, Inspect(elfHeader(t, elf.EM_X86_64)[:20]), "cut short")
}
