package store

import (
	"reflect"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A head lists the fields of chain.Counts and chain.Events itself, since package chain does not export their encoding.
// This test fails when either gains a field that the head lacks.
func TestAHeadKeepsEveryCountAndEvent(t *testing.T) {
	var written, read Head
	next := int64(0)
	for _, part := range []reflect.Value{reflect.ValueOf(&written.Counts), reflect.ValueOf(&written.Events)} {
		for _, field := range part.Elem().Fields() {
			next++
			if field.Kind() == reflect.Bool {
				field.SetBool(true)
			} else {
				field.SetInt(next)
			}
		}
	}
	Check(t, codec.Decode(codec.Append(nil, written.code), read.code))
	if read != written {
		t.Errorf("%+v is read back as %+v", written, read)
	}
}
