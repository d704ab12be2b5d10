//go:build unix

package test

import (
	"encoding"
	"encoding/json"
	"net/http"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

// released returns the lines of the releases' interfaces that begin with a word, without that word.
// Each release lists what it added, and no line may ever be changed or removed.
func released(t testing.TB, word string) (entries []string) {
	for _, r := range releases {
		for line := range strings.Lines(r.file(t, "interface.txt")) {
			if entry, found := strings.CutPrefix(strings.TrimSpace(line), word+" "); found {
				entries = append(entries, entry)
			}
		}
	}
	if len(entries) == 0 {
		t.Fatalf("the released interface lists no %s", word)
	}
	return entries
}

var flagOrVariable = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[a-z-]+)|\$(MALTGRID_\w+)`)

// flagsInHelp returns the flags and environment variables that a help text defines.
func flagsInHelp(help string) (names []string) {
	for _, match := range flagOrVariable.FindAllStringSubmatch(help, -1) {
		names = append(names, slices.DeleteFunc(match[1:], func(name string) bool { return name == "" })...)
	}
	return names
}

func TestEveryReleasedFlagRemains(t *testing.T) {
	l := newLab(t)
	for _, entry := range released(t, "flags") {
		command, names, _ := strings.Cut(entry, ": ")
		present := flagsInHelp(l.run(command + " --help"))
		for name := range strings.FieldsSeq(names) {
			if !slices.Contains(present, name) {
				t.Errorf("%s has lost %s", command, name)
			}
		}
	}
}

// jsonFields lists every field under a type as "path kind", such as "run.cells[].rank int".
func jsonFields(path string, of reflect.Type) (fields []string) {
	switch {
	case of.Kind() == reflect.Pointer:
		return jsonFields(path, of.Elem())
	case of.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return []string{path + " string"}
	case of.Kind() == reflect.Slice:
		return jsonFields(path+"[]", of.Elem())
	case of.Kind() != reflect.Struct:
		return []string{path + " " + of.Kind().String()}
	}
	for field := range of.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			fields = append(fields, jsonFields(path, field.Type)...)
		case field.IsExported() && name != "-":
			fields = append(fields, jsonFields(path+"."+name, field.Type)...)
		}
	}
	return fields
}

func documentFields() []string {
	return slices.Concat(
		jsonFields("run", reflect.TypeFor[shown.Run]()),
		jsonFields("listing", reflect.TypeFor[api.Listing]()),
		jsonFields("deleted", reflect.TypeFor[api.Deleted]()),
		jsonFields("compacted", reflect.TypeFor[api.Compacted]()),
		jsonFields("health", reflect.TypeFor[api.Health]()),
		jsonFields("error", reflect.TypeFor[api.Error]()),
		jsonFields("diagnosis", reflect.TypeFor[diagnose.Report]()),
		jsonFields("predictions", reflect.TypeFor[shown.Predictions]()),
		jsonFields("loo", reflect.TypeFor[shown.LOO]()),
		jsonFields("kfold", reflect.TypeFor[shown.KFold]()),
		jsonFields("comparison", reflect.TypeFor[shown.Comparison]()),
	)
}

func TestEveryReleasedJSONFieldRemains(t *testing.T) {
	present := documentFields()
	for _, field := range released(t, "field") {
		if !slices.Contains(present, field) {
			t.Errorf("the field %s is gone, or has another type", field)
		}
	}
}

func TestEveryReleasedRouteAnswers(t *testing.T) {
	l := newLab(t)
	link := l.start("PACE=10ms coordinator serve --workers 3 --http 127.0.0.1:0").says("Dashboard: (.*)\n")
	base, secret, _ := strings.Cut(link, "/?token=")
	call := func(method, path, body string) (int, string) {
		return l.request(method, base+path, body, "Authorization", "Bearer "+secret)
	}
	// Run 1 is finished, and run 2 is endless, so that it can be cancelled.
	l.run("coordinator fit --target gaussian --dim 2 --draws 100" + untuned)
	l.run("coordinator fit --target paced --chains 1 --draws 1000000000 --thin 1000000 --detach")
	// Run 3 is a regression, and run 4 its folds.
	l.run("coordinator fit --family logistic --formula recovered~arm --chains 2 --warmup 50 --draws 100 --data", filepath.Join(Root(), "examples/synthetic-trial.csv"))
	l.run("coordinator kfold 3 --folds 2")

	for _, route := range released(t, "route") {
		method, path, _ := strings.Cut(route, " ")
		spec := `{"target": "gaussian", "dim": 2, "sampler": "mala", "draws": 10}`
		if strings.HasPrefix(path, "/api/v1/runs/3/") {
			spec = "" // a regression's routes take a file or nothing
		}
		if status, body := call(method, path, spec); status >= http.StatusMultipleChoices {
			t.Errorf("%s answers %d: %s", route, status, body)
		}
	}
	_, metrics := call(http.MethodGet, "/metrics", "")
	for _, name := range released(t, "metric") {
		Says(t, metrics, "\n# TYPE "+name+" ")
	}
	_, workers := call(http.MethodGet, "/api/v1/workers", "")
	if listed := parse[map[string][]json.RawMessage](t, workers)["workers"]; len(listed) != 1 {
		t.Errorf("the workers are %s", workers)
	}
	Says(t, l.run("coordinator export 1 --json -o draws.csv"), `"path": "draws.csv"`)
}
