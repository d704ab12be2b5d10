// Package native holds the code that is shared by the kinds of model that run users' own code in a child process.
package native

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/data/text"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// DefaultTimeout is how long one call into a model may take before it counts as hung.
	DefaultTimeout = 20 * time.Second
	// BuildTimeouts is how many timeouts building a model may take, as it reads all the data and transforms them.
	BuildTimeouts = 3
	// longestTimeout is as good as none, and can be multiplied by that without overflow.
	longestTimeout = math.MaxInt64 / BuildTimeouts
	// stderrWait bounds the wait for a dead child's stderr, which a process of its own may hold open.
	stderrWait = time.Second
)

// Timeout returns the timeout to use, given the user's, which is 0 if they set none.
func Timeout(given time.Duration) time.Duration {
	return min(cmp.Or(given, DefaultTimeout), longestTimeout)
}

// ErrHung marks a child that did not answer in time.
var ErrHung = errors.New("it hung")

// HungInACall is the error of a call that outlasted the timeout.
func HungInACall(timeout time.Duration) error {
	return fmt.Errorf("%w: %w, with no return from one call in %v (--model-timeout sets that limit)", slot.ErrCrashed, ErrHung, timeout)
}

// HungInBuilding is the error of a model that was not ready after BuildTimeouts.
func HungInBuilding(timeout time.Duration) error {
	return fmt.Errorf("%w: %w, with the model not built from its data in %v (that limit is %d times --model-timeout)",
		slot.ErrCrashed, ErrHung, BuildTimeouts*timeout, BuildTimeouts)
}

// Died is the error of a child that has ended, and has been waited for.
func Died(cmd *exec.Cmd, stderr *CrashLog) error {
	return fmt.Errorf("%w: its process died: %s", slot.ErrCrashed, cmp.Or(stderr.Reason(), cmd.ProcessState.String()))
}

// Command returns a child that gets none of maltgrid's own variables, which hold the secrets.
func Command(stderr *CrashLog, program string, arguments ...string) *exec.Cmd {
	cmd := exec.Command(program, arguments...)
	cmd.Env = []string{}
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "MALTGRID_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.Stderr = stderr
	cmd.WaitDelay = stderrWait
	isolate(cmd)
	return cmd
}

// Run is [slot.InProcess.Run] for a target that keeps a log, whose exceptions go into the reports.
func (l *ExceptionLog) Run(ctx context.Context, p slot.InProcess, task wire.Task, send func(wire.Report) bool) error {
	l.EndBlock(0) // what an earlier task left unreported is not this one's
	gradientsBefore := task.State.Gradients
	return p.Run(ctx, task, func(r wire.Report) bool {
		if r.Block != nil {
			r.Exceptions = l.EndBlock(r.Block.To.Gradients - gradientsBefore)
			gradientsBefore = r.Block.To.Gradients
		}
		return send(r)
	})
}

// ReadData returns the text of a request's JSON data, which is an empty object if it has none.
func ReadData(request kind.Request, language string) (kind.Bytes, error) {
	file, given := request.Files[kind.DataFlag]
	if !given {
		return kind.Bytes("{}"), nil
	}
	if err := file.CheckSize(); err != nil {
		return nil, err
	}
	data, err := text.ReadAll(file, kind.MaxFileBytes)
	if err != nil {
		return nil, file.Wrap(err)
	}
	// BridgeStan would take anything that ends in .json for a path.
	data = strings.TrimSpace(data)
	if !strings.HasPrefix(data, "{") || !strings.HasSuffix(data, "}") {
		return nil, file.Wrap(fmt.Errorf(`the data of a %s model must be one whole JSON object, such as {"N": 3, "y": [1, 0, 1]}`, language))
	}
	return kind.Bytes(data), nil
}

// Blobs returns the blobs of a model that is some code and its data.
func Blobs(code, data kind.Bytes) []kind.Blob {
	return []kind.Blob{
		{Name: wire.DataBlob, Content: data, ForWorkers: true},
		{Name: wire.CodeBlob, Content: code, ForWorkers: true},
	}
}
