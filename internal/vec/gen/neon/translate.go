package main

import (
	"fmt"
	"log"
	"strings"
)

// A translator collects the assembly.
type translator struct {
	strings.Builder
	// pool has the bits of each constant. poolAtHand says that poolRegister has been set since the last label.
	pool       []string
	poolAtHand bool
	// constants has the address of the constant that a pair is known to hold.
	constants map[pair]string
}

func (t *translator) emit(format string, arguments ...any) {
	fmt.Fprintf(t, "\t"+format+"\n", arguments...)
}

// label starts a stretch that may be reached from elsewhere, in which nothing is known of the registers.
func (t *translator) label(line string) {
	t.WriteString("\n" + line + "\n")
	t.poolAtHand = false
	t.constants = map[pair]string{}
}

// integerForms has the translation of each instruction on integers, of whose operands it names the first to the third.
// Only a comparison or a decrement comes before a conditional jump, so only those set the flags.
var integerForms = map[string]string{
	"MOVQ": "MOVD %[1]s, %[2]s", "ADDQ": "ADD %[1]s, %[2]s", "SUBQ": "SUB %[1]s, %[2]s", "SHLQ": "LSL %[1]s, %[2]s",
	"INCQ": "ADD $1, %[1]s", "DECQ": "SUBS $1, %[1]s", "CMPQ": "CMP %[2]s, %[1]s",
	"IMUL3Q": "MOVD %[1]s, " + addressRegister + "\n\tMUL " + addressRegister + ", %[2]s, %[3]s",
}

var jumps = map[string]string{"JMP": "B", "JL": "BLT", "JNZ": "BNE"}

func (t *translator) instruction(name string, operands []string) {
	switch {
	case integerForms[name] != "":
		var translated []any
		for _, operand := range operands {
			translated = append(translated, integer(operand))
		}
		t.emit(integerForms[name], translated...)
	case jumps[name] != "":
		t.emit("%s %s", jumps[name], operands[0])
	case name == "RET":
		t.emit("RET")
	case name != "VZEROUPPER":
		t.vectorInstruction(name, operands)
	}
}

// A step is an instruction on vectors. Its operands are in Go's order, with the destination last.
type step struct {
	*translator
	operands []string
	width    width
	// scalar says that only the first lane counts. The second may then be left with anything.
	scalar bool
}

func (t *translator) vectorInstruction(name string, operands []string) {
	s := step{translator: t, operands: operands, width: double, scalar: strings.HasSuffix(name, "SD")}
	if strings.HasSuffix(name, "PS") || strings.HasSuffix(name, "SS") || name == "VPSLLD" {
		s.width = single
	}
	translated := s.moves(name) || s.computes(name)
	if !translated {
		log.Fatalf("%s has no translation", name)
	}
	if last := operands[len(operands)-1]; isVector(last) && !strings.HasPrefix(name, "VBROADCAST") {
		delete(t.constants, register(last))
	}
}

func (s step) destination() pair { return register(s.operands[len(s.operands)-1]) }

// halves returns how many of a pair the instruction works on.
func (s step) halves() int {
	if strings.HasPrefix(s.operands[len(s.operands)-1], "Y") {
		return len(pair{})
	}
	return 1
}

// load copies an operand, which may be in memory, to a pair.
func (s step) load(d pair, operand string) {
	switch {
	case isVector(operand) && s.constants[register(operand)] != "":
		s.emit("FLDPQ %s, (F%d, F%d)", s.constants[register(operand)], d[0], d[1])
	case isVector(operand):
		for h := range s.halves() {
			s.move(d[h], register(operand)[h])
		}
	case strings.HasSuffix(operand, "(FP)"):
		s.emit("FMOVD %s, F%d", operand, d[0])
	case s.scalar:
		s.emit("FMOVD %s, F%d", s.address(operand), d[0])
	default:
		s.emit("FLDPQ %s, (F%d, F%d)", s.address(operand), d[0], d[1])
	}
}

// source returns the registers that hold an operand.
func (s step) source(i int) pair {
	if isVector(s.operands[i]) {
		return register(s.operands[i])
	}
	s.load(loaded, s.operands[i])
	return loaded
}

// moves translates an instruction that only moves values about, and reports whether it is one.
func (s step) moves(name string) bool {
	switch name {
	case "VMOVUPD", "VMOVSD", "MOVSD":
		s.copy()
	case "VBROADCASTSD", "VBROADCASTSS":
		s.broadcast()
	case "VEXTRACTF128": // gen takes only the second half
		s.move(s.destination()[0], s.source(1)[1])
	case "VUNPCKHPD":
		s.emit("VZIP2 %s, %s, %s", s.source(0)[0].lanes(double), s.source(1)[0].lanes(double), s.destination()[0].lanes(double))
	default:
		return false
	}
	return true
}

func (s step) copy() {
	target := s.operands[1]
	switch {
	case isVector(target):
		s.load(register(target), s.operands[0])
	case strings.HasSuffix(target, "(FP)"):
		s.emit("FMOVD F%d, %s", s.source(0)[0], target)
	case s.scalar:
		s.emit("FMOVD F%d, %s", s.source(0)[0], s.address(target))
	default:
		s.emit("FSTPQ (F%d, F%d), %s", s.source(0)[0], s.source(0)[1], s.address(target))
	}
}

func (s step) broadcast() {
	d, operand := s.destination(), s.operands[0]
	delete(s.constants, d)
	if constant := constantPattern.FindStringSubmatch(operand); constant != nil {
		s.constants[d] = s.pooled(constant[1], s.width)
		s.emit("FLDPQ %s, (F%d, F%d)", s.constants[d], d[0], d[1])
		return
	}
	if isVector(operand) {
		s.emit("VDUP V%d.D[0], %s", register(operand)[0], d[0].lanes(double))
	} else {
		s.emit("VLD1R %s, [%s]", s.address(operand), d[0].lanes(s.width))
	}
	s.move(d[1], d[0])
}

// These instructions give c = b op a, or c ± b·a, for their operands a, b and c. Those on floats are named without their ending.
var (
	floatOperations = map[string]operation{
		"VADD": fadd, "VSUB": fsub, "VMUL": fmul, "VDIV": fdiv, "VHADD": faddp, "VFMADD231": fmla, "VFNMADD231": fmls,
		// gen puts what may be NaN first, where AVX2 keeps it, as these do anywhere.
		"VMIN": fmin, "VMAX": fmax,
	}
	bitOperations = map[string]string{"VPAND": "VAND", "VPOR": "VORR", "VPXOR": "VEOR", "VXORPD": "VEOR"}
	shifts        = map[string]string{"VPSLLQ": "VSHL", "VPSLLD": "VSHL", "VPSRLQ": "VUSHR"}
)

// computes translates an instruction that does arithmetic, and reports whether it is one.
func (s step) computes(name string) bool {
	stem, d := name[:len(name)-len("PD")], s.destination()
	switch {
	case name == "VCVTPS2PD":
		s.widen(d, s.source(0)[0])
	case stem == "VFMADD213" || stem == "VFMSUB213":
		s.multiplyInPlace(stem == "VFMSUB213")
	case stem == "VSQRT":
		s.each(func(h int) { s.unary(fsqrt, s.width, d[h], s.source(0)[h]) })
	case shifts[name] != "":
		s.each(func(h int) {
			s.emit("%s %s, %s, %s", shifts[name], s.operands[0], s.source(1)[h].lanes(s.width), d[h].lanes(s.width))
		})
	case bitOperations[name] != "":
		a, b := s.source(0), s.source(1)
		s.each(func(h int) { s.emit("%s V%d.B16, V%d.B16, V%d.B16", bitOperations[name], a[h], b[h], d[h]) })
	case name == "VPADDQ":
		a, b := s.source(0), s.source(1)
		s.each(func(h int) { s.emit("VADD %s, %s, %s", a[h].lanes(double), b[h].lanes(double), d[h].lanes(double)) })
	case floatOperations[stem] != operation{}:
		a, b := s.source(0), s.source(1)
		s.each(func(h int) { s.binary(floatOperations[stem], s.width, d[h], b[h], a[h]) })
	default:
		return false
	}
	return true
}

func (s step) each(half func(h int)) {
	for h := range s.halves() {
		half(h)
	}
}

// multiplyInPlace gives c = b·c ± a. NEON's fused product can only be added to its destination.
func (s step) multiplyInPlace(subtracts bool) {
	b, c := s.source(1), s.destination()
	s.load(scratch, s.operands[0])
	s.each(func(h int) {
		if subtracts {
			s.unary(fneg, s.width, scratch[h], scratch[h])
		}
		s.binary(fmla, s.width, scratch[h], b[h], c[h])
		s.move(c[h], scratch[h])
	})
}
