package native

import (
	"os/exec"
	"syscall"
)

// isolate keeps the console's Ctrl-C from the child, which its parent stops in good order.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// Kill ends a child that has not been waited for.
func Kill(cmd *exec.Cmd) { _ = cmd.Process.Kill() }
