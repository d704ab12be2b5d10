package python

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

// standInVariable makes the test program act as the interpreter, so that most tests need no Python.
const standInVariable = "PYTHON_TEST_STAND_IN"

func TestMain(m *testing.M) {
	if os.Getenv(standInVariable) != "" {
		standIn(bufio.NewReader(os.Stdin))
		return
	}
	m.Run()
}

// useStandIn names the test program as the interpreter, or skips the test if that program cannot be started.
func useStandIn(t *testing.T) {
	program := Must(os.Executable())(t)
	t.Setenv(interpreter.Variable, program)
	t.Setenv(standInVariable, "1")
	probe := exec.Command(program)
	err := probe.Start()
	if errors.Is(err, syscall.ENOEXEC) {
		t.Skip("the test program cannot start itself, as under an emulator")
	}
	Check(t, err)
	_ = probe.Process.Kill()
	_ = probe.Wait()
}

// The stand-in's model misbehaves, in the way that its source names, from this evaluation on.
const firstFault = 50

// standInCPUTime is what the stand-in claims to have used between two questions, far more than a test could.
const standInCPUTime = time.Hour

// standIn answers as the comment at the top of driver.py says, and shares no code with the package. Its model is a
// standard normal in two dimensions.
func standIn(requests io.Reader) {
	readWord := func() (word uint64) {
		if err := binary.Read(requests, binary.LittleEndian, &word); err != nil {
			os.Exit(0) // the parent has gone
		}
		return word
	}
	readText := func() string {
		text := make([]byte, readWord())
		_, _ = io.ReadFull(requests, text)
		return string(text)
	}
	writeWords := func(words ...uint64) { _ = binary.Write(os.Stdout, binary.LittleEndian, words) }
	writeText := func(text string) {
		writeWords(uint64(len(text)))
		fmt.Print(text)
	}

	name, source, data := readText(), readText(), readText()
	_, _ = readText(), readText() // the folder, and what the model is loaded for
	switch source {
	case "refuses to load":
		writeText(fmt.Sprintf("%s was given %s with %s threads", name, data, os.Getenv("OMP_NUM_THREADS")))
		return
	case "hangs in loading":
		time.Sleep(time.Hour)
	case "garbles its names":
		writeWords(0, math.MaxUint64)
		return
	}
	writeText("")
	writeText(`{"dim": 2, "names": ["a", "b"]}`)

	var evaluations int
	var cpuTime time.Duration
	for {
		what, a, b := readWord(), math.Float64frombits(readWord()), math.Float64frombits(readWord())
		if what == 1 {
			cpuTime += standInCPUTime
			writeWords(0, uint64(cpuTime))
			continue
		}
		evaluations++
		switch faulty := evaluations >= firstFault; {
		case source == "raises three times" && faulty && evaluations < firstFault+3:
			writeText("ValueError: out of bounds")
		case source == "dies" && faulty:
			fmt.Fprintln(os.Stderr, "out of memory")
			os.Exit(1)
		case source == "hangs" && faulty:
			time.Sleep(time.Hour)
		default:
			writeWords(0, math.Float64bits(-(a*a+b*b)/2), math.Float64bits(-a), math.Float64bits(-b))
		}
	}
}
