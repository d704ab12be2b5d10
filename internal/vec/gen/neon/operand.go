package main

import (
	"fmt"
	"log"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// integerRegisters become R0 and on. The next two are the translation's own.
var integerRegisters = strings.Fields("AX CX DX BX SI DI R8 R9 R10 R11 R12 R13")

const addressRegister, poolRegister = "R12", "R13"

func integer(operand string) string {
	if strings.HasPrefix(operand, "$") || strings.HasSuffix(operand, "(FP)") {
		return operand
	}
	i := slices.Index(integerRegisters, operand)
	if i < 0 {
		log.Fatalf("no integer register stands for %s", operand)
	}
	return fmt.Sprint("R", i)
}

// A pair stands for a Y register. Its first alone stands for the X register of that number.
type pair [2]vector

// pairs is how many NEON has. The last two hold an operand from memory, and a result on its way.
const pairs = 16

var loaded, scratch = pairAt(pairs - 2), pairAt(pairs - 1)

func pairAt(number int) pair { return pair{vector(2 * number), vector(2*number + 1)} }

var vectorPattern = regexp.MustCompile(`^[XY](\d+)$`)

func isVector(operand string) bool { return vectorPattern.MatchString(operand) }

func register(operand string) pair {
	number, err := strconv.Atoi(operand[1:])
	if err != nil || !isVector(operand) || number >= pairs-2 {
		log.Fatalf("no pair of registers stands for %s", operand)
	}
	return pairAt(number)
}

var memoryPattern = regexp.MustCompile(`^(-?\d*)\((\w+)\)(?:\((\w+)\*([18])\))?$`)

// address returns a memory operand as an offset from one register, after it has added any index.
func (t *translator) address(operand string) string {
	parts := memoryPattern.FindStringSubmatch(operand)
	if parts == nil {
		log.Fatalf("%s is no address that is known", operand)
	}
	offset, base, index, scale := parts[1], integer(parts[2]), parts[3], parts[4]
	if index != "" {
		shift := map[string]int{"1": 0, "8": 3}[scale]
		t.emit("ADD %s<<%d, %s, %s", integer(index), shift, base, addressRegister)
		base = addressRegister
	}
	return fmt.Sprintf("%s(%s)", offset, base)
}

// constantPattern matches a constant of gen's, whose name holds its bits.
var constantPattern = regexp.MustCompile(`^c([0-9a-f]{16})<>`)

// pairBytes is the size of each constant in the pool, which fills a pair with one load.
const pairBytes = 32

// reach is how far a load of a pair can be to either side of its register, which points to the middle of the pool.
const reach = 1024

// pooled returns the address of a constant in every lane.
func (t *translator) pooled(hexadecimal string, w width) string {
	if w == single {
		hexadecimal = strings.Repeat(hexadecimal[len(hexadecimal)/2:], 2)
	}
	if !slices.Contains(t.pool, hexadecimal) {
		t.pool = append(t.pool, hexadecimal)
	}
	offset := pairBytes*slices.Index(t.pool, hexadecimal) - reach
	if offset >= reach {
		log.Fatal("the pool of constants is full")
	}
	if !t.poolAtHand {
		t.emit("MOVD $pool<>+%d(SB), %s", reach, poolRegister)
		t.poolAtHand = true
	}
	return fmt.Sprintf("%d(%s)", offset, poolRegister)
}

func (t *translator) writePool() {
	const wordBytes = 8
	t.WriteString("\n")
	for offset := 0; offset < pairBytes*len(t.pool); offset += wordBytes {
		fmt.Fprintf(t, "DATA pool<>+%d(SB)/8, $0x%s\n", offset, t.pool[offset/pairBytes])
	}
	fmt.Fprintf(t, "GLOBL pool<>(SB), RODATA|NOPTR, $%d\n", 2*reach)
}
