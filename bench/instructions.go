package main

import (
	"bufio"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// kernelAddresses returns the ranges of a program that hold package vec's own code, as qemu takes them.
func kernelAddresses(program string) string {
	file := must(elf.Open(program))
	defer file.Close()
	var ranges []string
	for _, symbol := range must(file.Symbols()) {
		_, name, inPackage := strings.Cut(symbol.Name, "internal/vec.")
		// The tests' own functions take millions of instructions to make the data.
		makesData := strings.Contains(name, "noise") || strings.Contains(name, "random") || strings.Contains(name, "UseFloat32")
		if inPackage && !makesData && elf.ST_TYPE(symbol.Info) == elf.STT_FUNC && symbol.Size > 0 {
			ranges = append(ranges, fmt.Sprintf("%#x+%#x", symbol.Value, symbol.Size))
		}
	}
	return strings.Join(ranges, ",")
}

// countInstructions runs one of package vec's benchmarks so many times under qemu, which logs each instruction of that package.
func countInstructions(program, benchmark string, times int) (count int) {
	cmd := exec.Command("qemu-aarch64", "-singlestep", "-d", "exec,nochain", "-dfilter", kernelAddresses(program), program,
		"-test.run=^$", "-test.bench="+benchmark, fmt.Sprintf("-test.benchtime=%dx", times))
	trace := bufio.NewScanner(must(cmd.StderrPipe()))
	check(cmd.Start())
	for trace.Scan() {
		if strings.HasPrefix(trace.Text(), "Trace") {
			count++
		}
	}
	check(cmd.Wait())
	return count
}

// reportInstructions prints how many each kernel takes on arm64, which cannot be timed on another processor.
func reportInstructions() {
	program := scratch("vec.test")
	build := exec.Command("go", "test", "-c", "-ldflags=-s=false", "-o", program, "./internal/vec")
	build.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	output(build)
	header("Instructions in a call", "Portable", "NEON", "Ratio")
	for _, benchmark := range []string{"Logistic/gradient32", "Logistic/gradient64", "Logistic/potential"} {
		perCall := func(path string) int {
			return countInstructions(program, benchmark+"/"+path, 2) - countInstructions(program, benchmark+"/"+path, 1)
		}
		portable, neon := perCall("portable"), perCall("neon")
		row(benchmark, fmt.Sprint(portable), fmt.Sprint(neon), fmt.Sprintf("%.1f×", float64(portable)/float64(neon)))
	}
}
