//go:build unix && integration

package test

import (
	"fmt"
	"path/filepath"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// withStanli installs stanli, and returns the folder that holds its Python package.
func withStanli(t testing.TB) string { return filepath.Join(Stanli(t).Path, "..", "..", "..") }

// schoolsFlags give the example's Stan program.
func schoolsFlags() string {
	return fmt.Sprintf("--stan %s/examples/schools.stan --data %[1]s/examples/schools.json", Root())
}

// stanliVariable installs stanli, and returns the assignment that names its library.
func stanliVariable(t testing.TB) string { return stanli.Variable + "=" + Stanli(t).Path }
