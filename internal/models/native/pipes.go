package native

import (
	"os"
	"os/exec"
)

// Pipes are a parent's ends of the two pipes to its child.
type Pipes struct{ ToChild, FromChild *os.File }

// StartWithPipes starts a command with two pipes that newPipe makes. It first calls attach, to give the command the child's ends.
func StartWithPipes(cmd *exec.Cmd, newPipe func() (r, w *os.File, err error), attach func(childIn, childOut *os.File)) (Pipes, error) {
	childIn, toChild, err := newPipe()
	if err != nil {
		return Pipes{}, err
	}
	defer childIn.Close()
	fromChild, childOut, err := newPipe()
	if err != nil {
		_ = toChild.Close()
		return Pipes{}, err
	}
	defer childOut.Close()
	pipes := Pipes{ToChild: toChild, FromChild: fromChild}
	attach(childIn, childOut)
	if err := cmd.Start(); err != nil {
		pipes.Close()
		return Pipes{}, err
	}
	return pipes, nil
}

// Close closes both pipes.
func (p Pipes) Close() {
	_ = p.ToChild.Close()
	_ = p.FromChild.Close()
}
