package program_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// resolve writes files in a new working folder, and resolves the includes of models/m.stan.
func resolve(t *testing.T, files map[string]string, folders ...string) (string, error) {
	t.Chdir(t.TempDir())
	for path, content := range files {
		Check(t, os.MkdirAll(filepath.Dir(path), 0o777))
		Check(t, os.WriteFile(path, []byte(content), 0o666))
	}
	return program.ResolveIncludes("models/m.stan", files["models/m.stan"], folders)
}

func TestIncludedFilesKeepTheirNamesAndLines(t *testing.T) {
	whole := Must(resolve(t, map[string]string{
		"models/m.stan":       "data {\n  int a; #include \"parts/b.stan\" int d;\n// #include none.stan\n#include /e.stan\n}",
		"models/parts/b.stan": "\ufeff\r\nint b;\r\n#include <c.stan>",
		"models/parts/c.stan": "int c; // with no line end",
		"models/e.stan":       "int hidden;",
		"shared/e.stan":       "int e;",
	}, "shared"))(t)
	var got []string
	for _, v := range Must(program.Parse(program.Named("models/m.stan", whole)))(t).Variables {
		got = append(got, fmt.Sprint(v.Name, ": ", v.Place))
	}
	const want = "a: models/m.stan, line 2; b: models/parts/b.stan, line 2; c: models/parts/c.stan, line 1; " +
		"d: models/m.stan, line 2; e: shared/e.stan, line 1"
	if filepath.ToSlash(strings.Join(got, "; ")) != want {
		t.Errorf("the variables are %q", got)
	}
}

func TestFaultyIncludesAreNamedWithTheirPlaces(t *testing.T) {
	doubling := map[string]string{"models/m.stan": "#include 0", "models/40": ""}
	for i := range 40 {
		doubling[fmt.Sprint("models/", i)] = fmt.Sprintf("#include %d\n#include %[1]d\n", i+1)
	}
	for says, files := range map[string]map[string]string{
		`m.stan, line 2: the included file "a.stan" is in none`: {"models/m.stan": "\n#include a.stan", "a.stan": ""},
		"a.stan includes itself":                                {"models/m.stan": "#include a.stan", "models/a.stan": "#include a.stan"},
		"a.stan, line 1: a comment begins":                      {"models/m.stan": "#include a.stan\n*/", "models/a.stan": "/*"},
		"past the limit of 10000 includes":                      doubling,
	} {
		_, err := resolve(t, files)
		Fails(t, err, says)
	}
}
