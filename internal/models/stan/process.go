package stan

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
)

// A Process is a child that has loaded one model and runs one task at a time.
type Process struct {
	Description

	cmd          *exec.Cmd
	tasks, reply *os.File
	stderr       crashLog
	timeout      time.Duration
	closing      sync.Once
}

// Start loads a library and its JSON data in a new child. A call into the library
// that outlasts timeout is a hang; building the model may take three times as long.
func Start(ctx context.Context, library, data []byte, seed uint32, timeout time.Duration) (*Process, error) {
	if err := Supported(); err != nil {
		return nil, err
	}
	p := &Process{timeout: cmp.Or(timeout, DefaultTimeout)}
	if err := p.spawn(); err != nil {
		return nil, fmt.Errorf("%w: starting its process: %w", slot.ErrCrashed, err)
	}
	defer context.AfterFunc(ctx, p.Close)()
	s := setup{library, data, seed}
	_ = writeFrame(p.tasks, setupFrame, codec.Append(nil, s.code)) // a child that died shows when it is read from
	_, payload, err := p.receive(3 * p.timeout)
	if err == nil {
		err = json.Unmarshal(payload, &p.Description)
	}
	if err != nil {
		p.Close()
		return nil, hintAtCase(err, data)
	}
	return p, nil
}

func (p *Process) spawn() error {
	// This path names the running program even after an upgrade has replaced its file.
	program, err := os.Executable()
	if _, statErr := os.Stat(program); runtime.GOOS == "linux" && statErr != nil {
		program, err = "/proc/self/exe", nil
	}
	if err != nil {
		return err
	}
	childIn, tasks, err := os.Pipe()
	if err != nil {
		return err
	}
	defer childIn.Close()
	reply, childOut, err := os.Pipe()
	if err != nil {
		return errors.Join(err, tasks.Close())
	}
	defer childOut.Close()

	p.tasks, p.reply, p.cmd = tasks, reply, exec.Command(program)
	p.cmd.Env = []string{childVariable + "=1"}
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "MALTGRID_") { // they hold the secrets
			p.cmd.Env = append(p.cmd.Env, variable)
		}
	}
	p.cmd.ExtraFiles, p.cmd.Stderr, p.cmd.WaitDelay = []*os.File{childIn, childOut}, &p.stderr, time.Second
	isolate(p.cmd)
	if err := p.cmd.Start(); err != nil {
		return errors.Join(err, tasks.Close(), reply.Close())
	}
	return nil
}

// Run is [slot.InProcess.Run] in the child. After an error the process must be closed.
func (p *Process) Run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	message, err := task.Encode()
	if err != nil {
		return err
	}
	_ = writeFrame(p.tasks, taskFrame, message)
	stop := func() { _ = writeFrame(p.tasks, stopFrame, nil) }
	defer context.AfterFunc(ctx, stop)()
	for wanted := true; ; {
		t, payload, err := p.receive(p.timeout)
		if err != nil || t == doneFrame {
			return err
		}
		report, err := wire.DecodeReport(payload)
		if err != nil {
			return fmt.Errorf("%w: it garbled its output: %w", slot.ErrCrashed, err)
		}
		if wanted && !send(report) {
			wanted = false
			stop()
		}
	}
}

// receive returns the next frame that is neither progress nor a refusal.
func (p *Process) receive(timeout time.Duration) (frameType, []byte, error) {
	for {
		_ = p.reply.SetReadDeadline(time.Now().Add(timeout))
		t, payload, err := readFrame(p.reply)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return 0, nil, fmt.Errorf("%w: it hung, with no return from one call in %v (--model-timeout sets that limit)", slot.ErrCrashed, timeout)
		case err != nil:
			p.Close()
			return 0, nil, fmt.Errorf("%w: its process died: %s", slot.ErrCrashed, cmp.Or(p.stderr.reason(), p.cmd.ProcessState.String()))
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
		_ = p.tasks.Close()
		_ = p.reply.Close()
	})
}

// crashLog keeps the start of what the child writes to stderr, which is where a crash names its cause.
type crashLog struct{ text []byte }

func (l *crashLog) Write(p []byte) (int, error) {
	l.text = append(l.text, p[:min(len(p), 4096-len(l.text))]...)
	return len(p), nil
}

func (l *crashLog) reason() string {
	text, _, _ := strings.Cut(string(l.text), "\nPC=")
	return fmt.Sprintf("%.400s", strings.Join(strings.Fields(text), " "))
}

var missingVariable = regexp.MustCompile(`does not exist.*variable name=(\w+)`)

// hintAtCase points out data whose name differs from the model's only in letter case.
func hintAtCase(err error, data []byte) error {
	if wanted := missingVariable.FindStringSubmatch(err.Error()); wanted != nil {
		if given := regexp.MustCompile(`(?i)("` + wanted[1] + `")\s*:`).FindSubmatch(data); given != nil {
			return fmt.Errorf("%w; the data has %s, and letter case matters to Stan", err, given[1])
		}
	}
	return err
}
