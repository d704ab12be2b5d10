//go:build unix

package test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// sourceFile returns the content of a file in the checkout.
func sourceFile(t testing.TB, name string) string {
	return string(Must(os.ReadFile(filepath.Join(Root(), name)))(t))
}

// The programs would not find a stanli of any other version.
func TestThePythonPackageRequiresThePinnedStanli(t *testing.T) {
	required := regexp.MustCompile(`"stanli[^;"]*`).FindAllString(sourceFile(t, "clients/python/pyproject.toml"), -1)
	if want := `"stanli==` + stanli.Version; !slices.Equal(required, []string{want}) {
		t.Errorf("pyproject.toml requires %s, want %s", required, want)
	}
}
