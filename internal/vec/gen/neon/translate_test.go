package main

import (
	"strings"
	"testing"
)

func TestAKernelIsTranslatedHalfByHalf(t *testing.T) {
	const source = `// func fAVX512(x *float64)
TEXT ·fAVX512(SB), NOSPLIT, $0-8
	VMOVUPD (AX), Z0

// func fAVX2(x *float64)
TEXT ·fAVX2(SB), NOSPLIT, $0-8
	MOVQ   x+0(FP), CX
	VSUBPD 64(CX), Y1, Y2
	VZEROUPPER
	RET`
	// The words are those that LLVM's assembler gives for their comments.
	const want = `
TEXT ·fNEON(SB), NOSPLIT, $0-8
	MOVD x+0(FP), R1
	FLDPQ 64(R1), (F28, F29)
	WORD $0x4efcd444 // fsub v4.2d, v2.2d, v28.2d
	WORD $0x4efdd465 // fsub v5.2d, v3.2d, v29.2d
	RET
`
	assembly, declarations := translate(source)
	if !strings.Contains(assembly, want) || declarations != "package vec\n\n//go:noescape\nfunc fNEON(x *float64)\n" {
		t.Errorf("got\n%s\n%s", declarations, assembly)
	}
}
