package architecture

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const modulePath = "github.com/maltgrid/maltgrid/"

// A graph has the imports of each package of the module. The module's own packages are named by their folders.
type graph map[string][]string

// readGraph parses every Go file but the tests. Unlike go list, it sees the files of every platform and build tag.
func readGraph(t *testing.T) graph {
	g := graph{}
	module := os.DirFS(Root())
	Check(t, fs.WalkDir(module, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(name, ".go"):
			return nil
		}
		folder := path.Dir(name)
		imports := g[folder]
		if !strings.HasSuffix(name, "_test.go") {
			imports = append(imports, importsOf(t, module, name)...)
		}
		slices.Sort(imports)
		g[folder] = slices.Compact(imports)
		return nil
	}))
	return g
}

func importsOf(t *testing.T, module fs.FS, name string) (imports []string) {
	file := Must(parser.ParseFile(token.NewFileSet(), name, Must(fs.ReadFile(module, name))(t), parser.ImportsOnly))(t)
	for _, spec := range file.Imports {
		imports = append(imports, strings.TrimPrefix(Must(strconv.Unquote(spec.Path.Value))(t), modulePath))
	}
	return imports
}

func (g graph) packages() []string { return slices.Sorted(maps.Keys(g)) }

// route returns a shortest chain of imports from a package to one within the targets, or nil if there is none.
// It does not look inside other modules.
func (g graph) route(from string, targets folders) []string {
	seen := map[string]bool{from: true}
	for routes := [][]string{{from}}; len(routes) > 0; routes = routes[1:] {
		route := routes[0]
		for _, next := range g[route[len(route)-1]] {
			longer := append(slices.Clone(route), next)
			if targets.hold(next) {
				return longer
			}
			if !seen[next] {
				seen[next] = true
				routes = append(routes, longer)
			}
		}
	}
	return nil
}

// folders each stand for a package and all those below it. One that ends in a slash stands only for those below.
type folders []string

func (f folders) hold(pkg string) bool {
	return slices.ContainsFunc(f, func(folder string) bool { return within(pkg, folder) })
}

func within(pkg, folder string) bool {
	return pkg == folder || strings.HasPrefix(pkg, strings.TrimSuffix(folder, "/")+"/")
}
