package catalog

import (
	"fmt"
	"reflect"

	"github.com/maltgrid/maltgrid/internal/models/kind"
)

// A Flag is one flag of a Choice.
type Flag struct {
	Name string
	// file says that its one value is the path of a file, and heldWhole that [kind.MaxFileBytes] bounds that file.
	file, heldWhole bool

	// kind is nil for a flag that the kinds share.
	kind  kind.Kind
	field reflect.Value
}

// Given reports whether the flag has a value.
func (f Flag) Given() bool { return !f.field.IsZero() }

// Values returns the flag's value as it would be typed, for each time that the flag would be.
func (f Flag) Values() []string {
	if repeated, isRepeated := reflect.TypeAssert[[]string](f.field); isRepeated {
		return repeated
	}
	if !f.Given() {
		return nil
	}
	return []string{fmt.Sprint(reflect.Indirect(f.field))}
}

// IsSwitch reports whether the flag takes no value on a command line.
func (f Flag) IsSwitch() bool { return f.field.Kind() == reflect.Bool }

// Flags returns c's flags, in the order of its fields.
func (c *Choice) Flags() []Flag { return flagsOf(reflect.ValueOf(c).Elem(), nil) }

// flagsOf returns the flags of a struct, and of each kind within it. The owner is nil unless the struct is a kind.
func flagsOf(group reflect.Value, owner kind.Kind) (flags []Flag) {
	for declared, field := range group.Fields() {
		if k, isKind := reflect.TypeAssert[kind.Kind](field); isKind {
			flags = append(flags, flagsOf(field, k)...)
			continue
		}
		held, isFile := declared.Tag.Lookup("file")
		flags = append(flags, Flag{Name: declared.Tag.Get("name"), file: isFile, heldWhole: held == "whole", kind: owner, field: field})
	}
	return flags
}

// Rivals returns the flags of all other kinds if name is the flag that chooses a kind, and otherwise none.
func Rivals(name string) (rivals []string) {
	choice := new(Choice)
	for _, k := range choice.kinds() {
		choosingFlag := flagsOf(reflect.ValueOf(k), k)[0]
		if choosingFlag.Name != name {
			continue
		}
		for _, flag := range choice.Flags() {
			if flag.kind != nil && flag.kind.Name() != k.Name() {
				rivals = append(rivals, flag.Name)
			}
		}
	}
	return rivals
}
