package main

import (
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// output runs a command that must succeed, and returns its stdout.
func output(cmd *exec.Cmd) []byte {
	var said strings.Builder
	if cmd.Stderr == nil {
		cmd.Stderr = &said
	}
	out, err := cmd.Output()
	if err != nil {
		log.Panicf("%s: %v\n%s", cmd, err, &said)
	}
	return out
}

// scratch returns a path in the scratch folder.
func scratch(name string) string { return filepath.Join(*folder, name) }

func scratchStore() string { return scratch("bench.db") }

func removeStore() { check(os.RemoveAll(scratchStore())) }

// child measures a part in a process of its own.
func child[T any](name, path, godebug string) T {
	cmd := exec.Command(must(os.Executable()), "-part", name, "-data", path, "-folder", *folder)
	cmd.Env = append(os.Environ(), "GODEBUG="+godebug)
	return decode[T](output(cmd))
}

// coordinator returns a command on the scratch store.
func coordinator(command string, more ...string) *exec.Cmd {
	args := slices.Concat(strings.Fields(command), more, []string{"--store", scratchStore()})
	return exec.Command(scratch("coordinator"), args...)
}

// A timing is a finished run with the seconds that its whole process took.
type timing struct {
	*shown.Run
	cpu, wall float64
}

// fresh runs a sweep or a fit on a new store.
func fresh(cmd *exec.Cmd) timing {
	removeStore()
	cmd.Args = append(cmd.Args, "--json")
	began := time.Now()
	out := output(cmd)
	wall := time.Since(began).Seconds()
	return timing{Run: decode[*shown.Run](out), cpu: cpuSeconds(cmd), wall: wall}
}

// cpuSeconds returns the user and system time of a command that has ended.
func cpuSeconds(cmd *exec.Cmd) float64 {
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
}

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}
