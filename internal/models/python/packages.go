package python

import (
	"context"
	_ "embed"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/interpreter"
)

// packagesScript prints those of its arguments that are requirements which its Python meets.
//
//go:embed packages.py
var packagesScript string

// Installed returns those of the abilities from [wire.PackageAbility] that the Python here has. It imports no package.
func Installed(ctx context.Context, wanted []wire.Ability) (found []wire.Ability) {
	// patience is many times what Python takes to start and read its packages' versions.
	const patience = time.Minute
	program, err := interpreter.Find()
	if err != nil {
		return nil
	}
	arguments := []string{"-c", packagesScript}
	for _, need := range wanted {
		arguments = append(arguments, need.Requirement())
	}
	var printed strings.Builder
	cmd := native.Command(new(native.CrashLog), program, arguments...)
	cmd.Stdout = &printed
	if err := cmd.Start(); err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Kill() })()
	_ = cmd.Wait() // a Python that fails has printed only what it did find
	met := strings.Fields(printed.String())
	return slices.DeleteFunc(slices.Clone(wanted), func(need wire.Ability) bool { return !slices.Contains(met, need.Requirement()) })
}
