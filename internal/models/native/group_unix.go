//go:build unix

package native

import (
	"os/exec"
	"syscall"
)

// isolate keeps the terminal's Ctrl-C from the child, which its parent stops in good order.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// Kill ends a child that has not been waited for, with any processes that it has started.
func Kill(cmd *exec.Cmd) { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
