package architecture

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// layers go from the top down. A package belongs to the longest folder here that holds it. It may import packages of
// that same folder and of lower layers, but none of a higher layer, nor of another folder in its own.
var layers = []folders{
	{"cmd", "bench", "tools", "examples", "test", "internal/architecture", "internal/analysis/analysistest"},
	{"internal/support/fixture"},
	{"internal/ui", "pkg/worker"},
	{"internal/coordinator"},
	{"internal/analysis", "internal/worker"},
	{"internal/models", "internal/bus", "pkg/store"},
	{"internal/schema", "internal/data"},
	{"pkg/chain", "pkg/model", "pkg/convergence"},
	{"pkg/sampler"},
	{"internal/support/ess"},
	{"internal/vec"},
	{"internal/support"},
}

const (
	nats  = "github.com/nats-io"
	bbolt = "go.etcd.io/bbolt"
	kong  = "github.com/alecthomas/kong"
)

var (
	// numeric are the packages that compute and do nothing else.
	numeric = folders{
		"internal/vec", "internal/support/ess", "internal/support/order", "pkg/sampler", "pkg/chain", "pkg/model", "pkg/convergence",
		"internal/models/regression/", "internal/analysis/summary",
	}
	regressionAnalyses = folders{"internal/analysis/fitted", "internal/analysis/checks", "internal/analysis/crossval"}
)

// bans are what some packages must not depend on, even through others.
var bans = []struct {
	packages, except, banned folders
	rule                     string
}{
	{
		packages: numeric, except: folders{"internal/vec/gen"}, // the program that writes the assembly
		banned: folders{nats, bbolt, kong, "flag"},
		rule:   "the numeric packages know nothing of NATS, bbolt or flags",
	},
	{
		packages: folders{"internal/models", "internal/schema", "internal/data"}, banned: folders{nats, bbolt},
		rule: "models, schemas and data know nothing of the broker or the store",
	},
	{
		packages: folders{"internal/analysis"}, banned: folders{"internal/coordinator", nats},
		rule: "analysis reads runs, and knows nothing of the coordinator",
	},
	{
		packages: folders{"internal/coordinator/scheduler"}, banned: regressionAnalyses,
		rule: "the scheduler knows nothing of regressions: join the two in internal/coordinator/fits",
	},
	{
		packages: folders{"internal/worker", "pkg/worker"}, banned: folders{bbolt},
		rule: "a worker keeps no state",
	},
}

// gateways are the only packages that import a library.
var gateways = map[string]folders{nats: {"internal/bus"}, bbolt: {"pkg/store"}}

// notKinds are the folders of internal/models that the kinds share. Every other folder there is a kind of model.
var notKinds = folders{"internal/models/kind", "internal/models/catalog", "internal/models/initial", "internal/models/native", "internal/models/slot"}

// mayImportKind reports whether a package may import one of a kind's packages.
func mayImportKind(pkg, kind string) bool {
	allowed := folders{kind, "internal/models/catalog"}
	if kind == "internal/models/regression" {
		// The analyses and their tests' helper are of regressions, and bench times a regression's gradient on its own.
		allowed = slices.Concat(allowed, regressionAnalyses, folders{"internal/analysis/analysistest", "bench"})
	}
	return allowed.hold(pkg)
}

// kindOf returns the folder of the kind of model that a package is part of, or "".
func kindOf(pkg string) string {
	below, isModel := strings.CutPrefix(pkg, "internal/models/")
	if !isModel || notKinds.hold(pkg) {
		return ""
	}
	name, _, _ := strings.Cut(below, "/")
	return "internal/models/" + name
}

// layerOf returns the folder of layers that a package belongs to, or "" if there is none, and the index of its layer.
func layerOf(pkg string) (folder string, index int) {
	for i, layer := range layers {
		for _, candidate := range layer {
			if within(pkg, candidate) && len(candidate) > len(folder) {
				folder, index = candidate, i
			}
		}
	}
	return folder, index
}

// violations describes each way in which a graph breaks the rules above.
func violations(g graph) (found []string) {
	for _, pkg := range g.packages() {
		if folder, _ := layerOf(pkg); folder == "" {
			found = append(found, pkg+" is in no layer: add its folder to layers")
			continue
		}
		for _, imported := range g[pkg] {
			if fault := faultOfImport(g, pkg, imported); fault != "" {
				found = append(found, fmt.Sprintf("%s imports %s, %s", pkg, imported, fault))
			}
		}
		for _, ban := range bans {
			if !ban.packages.hold(pkg) || ban.except.hold(pkg) {
				continue
			}
			if route := g.route(pkg, ban.banned); route != nil {
				found = append(found, fmt.Sprintf("%s, but %s", strings.Join(route, " imports "), ban.rule))
			}
		}
	}
	return found
}

// faultOfImport says what is wrong with one import, or returns "".
func faultOfImport(g graph, pkg, imported string) string {
	for library, importers := range gateways {
		if within(imported, library) && !importers.hold(pkg) {
			return fmt.Sprintf("which only %s may import", strings.Join(importers, " and "))
		}
	}
	if _, isOurs := g[imported]; !isOurs {
		return ""
	}
	ownFolder, ownLayer := layerOf(pkg)
	if folder, layer := layerOf(imported); folder != "" && folder != ownFolder && layer <= ownLayer {
		return fmt.Sprintf("but %s is not in a layer below %s", folder, ownFolder)
	}
	if kind := kindOf(imported); kind != "" && !mayImportKind(pkg, kind) {
		return "which is part of a kind of model: go through internal/models/catalog"
	}
	return ""
}

func TestImportsFollowTheRules(t *testing.T) {
	for _, violation := range violations(readGraph(t)) {
		t.Error(violation)
	}
}

// A rule that names a folder that has moved would hold for ever.
func TestTheRulesNameOnlyFoldersThatExist(t *testing.T) {
	named := slices.Concat(slices.Concat(layers...), notKinds, regressionAnalyses)
	for _, ban := range bans {
		named = slices.Concat(named, ban.packages, ban.except)
	}
	packages := readGraph(t).packages()
	for _, folder := range named {
		if !slices.ContainsFunc(packages, folders{folder}.hold) {
			t.Errorf("%s has no package", folder)
		}
	}
}

func TestEachRuleCatchesAnImportThatBreaksIt(t *testing.T) {
	module := readGraph(t)
	for _, c := range []struct{ pkg, imported, want string }{
		{"internal/new", "fmt", "internal/new is in no layer"},
		{"pkg/sampler", "pkg/chain", "pkg/chain is not in a layer below pkg/sampler"},
		{"internal/models/target", "internal/bus", "internal/bus is not in a layer below internal/models"},
		{"internal/ui/cli", "internal/support/fixture", "internal/support/fixture is not in a layer below internal/ui"},
		{"internal/analysis/checks", "internal/coordinator/verdict", "analysis reads runs"},
		{"internal/models/regression/new", "flag", "the numeric packages know nothing"},
		{"internal/support/codec", kong, "pkg/chain imports internal/support/codec imports " + kong},
		{"internal/schema/wire", bbolt, "models, schemas and data know nothing"},
		{"internal/coordinator/plan", "internal/analysis/crossval", "the scheduler knows nothing of regressions"},
		{"internal/worker/loop", "pkg/store", "a worker keeps no state"},
		{"internal/ui/api", nats + "/nats.go", "which only internal/bus may import"},
		{"internal/ui/export", "internal/models/stan", "go through internal/models/catalog"},
		{"internal/models/python", "internal/models/stan", "go through internal/models/catalog"},
		{"internal/coordinator/plan", "internal/models/regression/family", "go through internal/models/catalog"},
	} {
		broken := maps.Clone(module)
		broken[c.pkg] = append(slices.Clone(module[c.pkg]), c.imported)
		Says(t, strings.Join(violations(broken), "\n"), c.want)
	}
}
