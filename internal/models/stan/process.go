package stan

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A Process is a child that has loaded one model and runs one task at a time.
type Process struct {
	Description

	cmd     *exec.Cmd
	pipes   native.Pipes
	stderr  native.CrashLog
	timeout time.Duration
	closing sync.Once
	// interpreter is as in [wire.Report].
	interpreter string
}

// start loads a model and its JSON data in a new child. A call into the library
// that outlasts timeout is a hang; building the model may take three times as long. A timeout of 0 is the default.
func start(ctx context.Context, s setup, timeout time.Duration) (*Process, error) {
	if err := Supported(); err != nil {
		return nil, err
	}
	p := &Process{timeout: native.Timeout(timeout)}
	if err := p.spawn(); err != nil {
		return nil, fmt.Errorf("%w: starting its process: %w", slot.ErrCrashed, err)
	}
	stopWatching := context.AfterFunc(ctx, p.Close)
	defer stopWatching()
	key := compilationKey(s)
	s.mir = lastCompiled.get(key)
	_ = writeFrame(p.pipes.ToChild, setupFrame, codec.Append(nil, s.code)) // a child that died shows when it is read from
	_, payload, err := p.receive(native.BuildTimeouts * p.timeout)
	if errors.Is(err, native.ErrHung) {
		err = native.HungInBuilding(p.timeout)
	}
	if err == nil {
		err = json.Unmarshal(payload, &p.Description)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	lastCompiled.put(key, p.MIR)
	return p, nil
}

// heapVariables keep glibc from returning freed memory to the system. Some models allocate and free megabytes in each gradient,
// and would spend most of their time on fresh pages. 32 MiB is the most that glibc takes for the second. The user's own settings win.
var heapVariables = []string{"MALLOC_TRIM_THRESHOLD_=1073741824", "MALLOC_MMAP_THRESHOLD_=33554432"}

func (p *Process) spawn() error {
	program, err := ownProgram()
	if err != nil {
		return err
	}
	p.cmd = native.Command(&p.stderr, program)
	p.cmd.Env = slices.Concat(heapVariables, p.cmd.Env, []string{childVariable + "=1"})
	p.pipes, err = native.StartWithPipes(p.cmd, os.Pipe, func(childIn, childOut *os.File) {
		p.cmd.ExtraFiles = []*os.File{childIn, childOut}
	})
	return err
}

// ownProgram returns a path that starts this program again.
func ownProgram() (string, error) {
	program, err := os.Executable()
	if _, statErr := os.Stat(program); statErr != nil && runtime.GOOS == "linux" {
		// This path names the running program even after an upgrade has removed its file.
		return "/proc/self/exe", nil
	}
	return program, err
}

// Run is [slot.InProcess.Run] in the child. After an error the process must be closed.
func (p *Process) Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	message, err := task.Encode()
	if err != nil {
		return err
	}
	_ = writeFrame(p.pipes.ToChild, taskFrame, message)
	stopWatching := context.AfterFunc(ctx, p.stopTask)
	defer stopWatching()
	// Reports that are not wanted are still read, so that the next task does not find them in the pipe.
	wanted := true
	for {
		t, payload, err := p.receive(p.timeout)
		if err != nil || t == doneFrame {
			return err
		}
		report, err := wire.DecodeReport(payload)
		if err != nil {
			return fmt.Errorf("%w: it garbled its output: %w", slot.ErrCrashed, err)
		}
		if !wanted {
			continue
		}
		report.Interpreter = p.interpreter
		wanted = send(report)
		if !wanted {
			p.stopTask()
		}
	}
}

// stopTask asks the child to end its task with the block that it is in.
func (p *Process) stopTask() { _ = writeFrame(p.pipes.ToChild, stopFrame, nil) }

// receive returns the next frame that is neither progress nor a refusal.
func (p *Process) receive(timeout time.Duration) (frameType, []byte, error) {
	for {
		_ = p.pipes.FromChild.SetReadDeadline(time.Now().Add(timeout))
		t, payload, err := readFrame(p.pipes.FromChild)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return 0, nil, native.HungInACall(timeout)
		case err != nil:
			p.Close() // which waits for the last of its stderr, and for its status
			return 0, nil, native.Died(p.cmd, &p.stderr)
		case t == refusalFrame:
			return 0, nil, errors.New(string(payload))
		case t != progressFrame:
			return t, payload, nil
		}
	}
}

// Close ends the child and waits for it.
func (p *Process) Close() {
	p.closing.Do(func() {
		_ = p.cmd.Process.Kill()
		_ = p.cmd.Wait()
		p.pipes.Close()
	})
}
