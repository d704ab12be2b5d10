package main

import "fmt"

// Go's assembler lacks most of NEON's arithmetic, so it is written as words, in the encodings of Arm's reference manual.

// A width is that of a lane. As a float's, it is also the bit that an encoding sets for it.
type width uint32

const (
	single width = 0
	double width = 1 << 22
)

func (w width) arrangement() string {
	if w == double {
		return "2d"
	}
	return "4s"
}

// A vector is the number of a 16-byte register.
type vector uint32

// An operation is an instruction's name, and its encoding for all 16 bytes with every register's field 0.
type operation struct {
	name string
	word uint32
}

var (
	fadd  = operation{"fadd", 0x4e20d400}
	fsub  = operation{"fsub", 0x4ea0d400}
	fmul  = operation{"fmul", 0x6e20dc00}
	fdiv  = operation{"fdiv", 0x6e20fc00}
	fmin  = operation{"fmin", 0x4ea0f400}
	fmax  = operation{"fmax", 0x4e20f400}
	fmla  = operation{"fmla", 0x4e20cc00}
	fmls  = operation{"fmls", 0x4ea0cc00}
	faddp = operation{"faddp", 0x6e20d400}
	fneg  = operation{"fneg", 0x6ea0f800}
	fsqrt = operation{"fsqrt", 0x6ea1f800}
)

// The fields of the two source registers begin at these bits, and that of the destination at 0.
const firstSource, secondSource = 5, 16

func (t *translator) word(word uint32, format string, arguments ...any) {
	t.emit("WORD $0x%08x // %s", word, fmt.Sprintf(format, arguments...))
}

// binary emits d = n op m. For fmla and fmls, that is d ± n·m.
func (t *translator) binary(op operation, w width, d, n, m vector) {
	t.word(op.word|uint32(w)|uint32(d|n<<firstSource|m<<secondSource), "%s v%d.%s, v%d.%[3]s, v%[5]d.%[3]s", op.name, d, w.arrangement(), n, m)
}

func (t *translator) unary(op operation, w width, d, n vector) {
	t.word(op.word|uint32(w)|uint32(d|n<<firstSource), "%s v%d.%s, v%d.%[3]s", op.name, d, w.arrangement(), n)
}

// widen converts the four float32s of n to float64s. n may be the first of the pair.
func (t *translator) widen(d pair, n vector) {
	const lowHalf, highHalf = 0x0e617800, 0x4e617800
	t.word(highHalf|uint32(d[1]|n<<firstSource), "fcvtl2 v%d.2d, v%d.4s", d[1], n)
	t.word(lowHalf|uint32(d[0]|n<<firstSource), "fcvtl v%d.2d, v%d.2s", d[0], n)
}

// lanes names a register as Go's assembler does, with its lanes.
func (v vector) lanes(w width) string {
	if w == double {
		return fmt.Sprintf("V%d.D2", v)
	}
	return fmt.Sprintf("V%d.S4", v)
}

func (t *translator) move(d, n vector) {
	if d != n {
		t.emit("VMOV V%d.B16, V%d.B16", n, d)
	}
}
