package architecture

import (
	"encoding"
	"reflect"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// foreignStructs returns the structs that are written as JSON objects within a type, and are not of the given package.
func foreignStructs(of reflect.Type, pkg string) (names []string) {
	switch {
	case of.Implements(reflect.TypeFor[encoding.TextMarshaler]()): // a single value, such as a time or auto*2
		return nil
	case of.Kind() == reflect.Pointer || of.Kind() == reflect.Slice || of.Kind() == reflect.Map:
		return foreignStructs(of.Elem(), pkg)
	case of.Kind() != reflect.Struct:
		return nil
	case of.PkgPath() != pkg:
		return []string{of.String()}
	}
	for field := range of.Fields() {
		if field.IsExported() && field.Tag.Get("json") != "-" {
			names = append(names, foreignStructs(field.Type, pkg)...)
		}
	}
	return names
}

// A wire.Task is not among these documents, as it is sent through an unexported header. Package wire pins its bytes.
func TestEachSchemaIsMadeOfItsOwnTypes(t *testing.T) {
	for _, document := range []reflect.Type{
		reflect.TypeFor[stored.Plan](), reflect.TypeFor[stored.Summary](), reflect.TypeFor[stored.Observed](),
		reflect.TypeFor[wire.Report](), reflect.TypeFor[wire.Heartbeat](), reflect.TypeFor[wire.RollCall](), reflect.TypeFor[wire.Enquiry](),
		reflect.TypeFor[shown.Run](), reflect.TypeFor[shown.Predictions](), reflect.TypeFor[shown.LOO](),
		reflect.TypeFor[shown.KFold](), reflect.TypeFor[shown.Comparison](),
	} {
		if foreign := foreignStructs(document, document.PkgPath()); foreign != nil {
			t.Errorf("%v holds %v: give its package a type of its own for that", document, foreign)
		}
	}
}

func TestABorrowedTypeIsFound(t *testing.T) {
	type borrower struct{ Specs []*chain.Spec }
	document := reflect.TypeFor[borrower]()
	if foreign := foreignStructs(document, document.PkgPath()); !slices.Equal(foreign, []string{"chain.Spec"}) {
		t.Errorf("found %v", foreign)
	}
}
