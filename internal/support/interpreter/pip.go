package interpreter

import (
	"context"
	"os/exec"
	"slices"
)

// FindPip returns the first words of a command that runs the pip on the PATH, or nil if there is none that works.
func FindPip(ctx context.Context) []string {
	for _, pip := range [][]string{{"python3", "-m", "pip"}, {"pip3"}, {"pip"}} {
		if exec.CommandContext(ctx, pip[0], slices.Concat(pip[1:], []string{"--version"})...).Run() == nil {
			return pip
		}
	}
	return nil
}
