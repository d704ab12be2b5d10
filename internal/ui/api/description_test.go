package api

import (
	"encoding"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// loadDescription reads docs/openapi.yaml, requires it to be valid, and closes its objects.
func loadDescription(t *testing.T) *openapi3.T {
	description := Must(openapi3.NewLoader().LoadFromFile(filepath.Join(Root(), "docs", "openapi.yaml")))(t)
	Check(t, description.Validate(t.Context()))
	for _, schema := range description.Components.Schemas {
		closeObject(schema.Value)
	}
	return description
}

// closeObject makes an object refuse fields that it does not describe. The file leaves objects
// open, since later releases may add fields. One that is made of parts is first merged into one.
func closeObject(schema *openapi3.Schema) {
	if len(schema.AllOf) > 0 {
		schema.Type = &openapi3.Types{openapi3.TypeObject}
		schema.Properties = openapi3.Schemas{}
		for _, part := range schema.AllOf {
			maps.Copy(schema.Properties, part.Value.Properties)
			schema.Required = append(schema.Required, part.Value.Required...)
		}
		schema.AllOf = nil
	}
	if schema.Type.Is(openapi3.TypeObject) {
		schema.WithoutAdditionalProperties()
	}
}

// sameSet requires the server and the file to have the same names.
func sameSet(t *testing.T, what string, served, described []string) {
	t.Helper()
	for _, name := range served {
		if !slices.Contains(described, name) {
			t.Errorf("%s: the server has %s, and the file does not", what, name)
		}
	}
	for _, name := range described {
		if !slices.Contains(served, name) {
			t.Errorf("%s: the file has %s, and the server does not", what, name)
		}
	}
}

func names[M ~map[string]V, V any](byName M) []string { return slices.Sorted(maps.Keys(byName)) }

func enum(schema *openapi3.SchemaRef) (values []string) {
	for _, value := range schema.Value.Enum {
		values = append(values, value.(string))
	}
	return values
}

// muxPattern writes an operation as the route table does, where a bare "/" would match every path.
func muxPattern(method, path string) string {
	if path == "/" {
		path = "/{$}"
	}
	return method + " " + path
}

func TestTheFileHasTheServersRoutes(t *testing.T) {
	var described []string
	for path, item := range loadDescription(t).Paths.Map() {
		for method := range item.Operations() {
			described = append(described, muxPattern(method, path))
		}
	}
	coordinator := scheduler.New(nil, zerolog.Nop())
	defer coordinator.Close()
	server := &Server{Coordinator: coordinator}
	sameSet(t, "routes", names(server.routes()), described)
}

func TestTheDocsHaveTheServersErrorCodes(t *testing.T) {
	var codes, codesWithStatus []string
	for code, status := range statusOf {
		codes = append(codes, string(code))
		codesWithStatus = append(codesWithStatus, string(code)+" "+strconv.Itoa(status))
	}
	sameSet(t, "openapi.yaml", codes, enum(loadDescription(t).Components.Schemas["Error"].Value.Properties["code"]))

	page := Must(os.ReadFile(filepath.Join(Root(), "docs", "results.md")))(t)
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (\\d{3}) \\|").FindAllStringSubmatch(string(page), -1) {
		listed = append(listed, row[1]+" "+row[2])
	}
	sameSet(t, "results.md", codesWithStatus, listed)
}

func TestTheFileHasTheServersFormats(t *testing.T) {
	var formats []string
	for _, format := range export.Formats {
		formats = append(formats, string(format))
	}
	parameters := loadDescription(t).Paths.Value(runsPath + "/{id}/export").Get.Parameters
	sameSet(t, "formats", formats, enum(parameters.GetByInAndName(openapi3.ParameterInQuery, "format").Schema))
}

// A jsonField is a field of a Go type as encoding/json writes it.
type jsonField struct {
	goType   reflect.Type
	optional bool
}

func jsonFields(of reflect.Type) map[string]jsonField {
	fields := map[string]jsonField{}
	for field := range of.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case name == "-" || !field.IsExported() && !field.Anonymous:
			continue
		case field.Anonymous && name == "":
			maps.Copy(fields, jsonFields(field.Type))
			continue
		case name == "":
			name = field.Name
		}
		fields[name] = jsonField{goType: field.Type, optional: strings.Contains(options, "omit")}
	}
	return fields
}

func jsonType(of reflect.Type) string {
	if of.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return openapi3.TypeString
	}
	return map[reflect.Kind]string{
		reflect.Bool:    openapi3.TypeBoolean,
		reflect.Int:     openapi3.TypeInteger,
		reflect.Int64:   openapi3.TypeInteger,
		reflect.Uint64:  openapi3.TypeInteger,
		reflect.Float64: openapi3.TypeNumber,
		reflect.String:  openapi3.TypeString,
		reflect.Slice:   openapi3.TypeArray,
		reflect.Struct:  openapi3.TypeObject,
	}[of.Kind()]
}

// compareType requires a schema to describe a Go type, down to its last field.
func compareType(t *testing.T, path string, goType reflect.Type, schema *openapi3.Schema) {
	if goType.Kind() == reflect.Pointer {
		goType = goType.Elem()
	}
	want := jsonType(goType)
	if !schema.Type.Is(want) {
		t.Errorf("%s is a %s, and the file has %v", path, goType, schema.Type)
		return
	}
	switch want {
	case openapi3.TypeNumber:
		equal(t, "whether "+path+" may be null", schema.Nullable, goType == reflect.TypeFor[shown.Number]())
	case openapi3.TypeArray:
		compareType(t, path+"[]", goType.Elem(), schema.Items.Value)
	case openapi3.TypeObject:
		fields := jsonFields(goType)
		sameSet(t, "the fields of "+path, names(fields), names(schema.Properties))
		for name, field := range fields {
			if property := schema.Properties[name]; property != nil {
				equal(t, "whether "+path+"."+name+" is required", slices.Contains(schema.Required, name), !field.optional)
				compareType(t, path+"."+name, field.goType, property.Value)
			}
		}
	}
}

func TestTheFileHasEveryFieldOfEveryDocument(t *testing.T) {
	schemas := loadDescription(t).Components.Schemas
	for name, goType := range map[string]reflect.Type{
		"Status":        reflect.TypeFor[shown.Status](),
		"Run":           reflect.TypeFor[shown.Run](),
		"Listing":       reflect.TypeFor[Listing](),
		"WorkerListing": reflect.TypeFor[workerListing](),
		"Deleted":       reflect.TypeFor[Deleted](),
		"Compacted":     reflect.TypeFor[Compacted](),
		"Health":        reflect.TypeFor[Health](),
		"Predictions":   reflect.TypeFor[shown.Predictions](),
		"LOO":           reflect.TypeFor[shown.LOO](),
		"KFold":         reflect.TypeFor[shown.KFold](),
		"Comparison":    reflect.TypeFor[shown.Comparison](),
		"Error":         reflect.TypeFor[Error](),
	} {
		compareType(t, name, goType, schemas[name].Value)
	}
	for name, schema := range schemas {
		for field, property := range schema.Value.Properties {
			if property.Value.Description == "" {
				t.Errorf("%s.%s has no description", name, field)
			}
		}
	}
}

func TestTheFileHasEveryKeyOfASubmission(t *testing.T) {
	var options plan.Options
	keys := names(jsonFields(reflect.TypeOf(options)))
	parts := []string{specPart}
	for _, flag := range options.Model.Flags() {
		keys = append(keys, flag.Name)
	}
	for _, file := range options.Model.Files() {
		parts = append(parts, file.Key)
	}
	schemas := loadDescription(t).Components.Schemas
	sameSet(t, "the keys of a spec", keys, names(schemas["Spec"].Value.Properties))
	sameSet(t, "the keys of a grid", names(jsonFields(reflect.TypeFor[plan.Axes]())), names(schemas["Grid"].Value.Properties))
	sameSet(t, "the parts of a form", parts, names(schemas["Form"].Value.Properties))
}
