// Package initial starts chains where the user asks, for every kind of model. See "Starting points" in docs/methods.md.
package initial

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/stanname"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// A Value is given for one of the values that a model reports, on the model's own scale.
type Value struct {
	// Index is its position among the model's names.
	Index int
	Value float64
}

// An element is one entry of a JSON array, or a scalar, which has no indices. A null has no value.
type element struct {
	indices []string
	value   *float64
}

// Check returns an error unless a text is a JSON object of numbers and of arrays of them.
func Check(text []byte) error {
	_, err := parse(text)
	return err
}

func parse(text []byte) (map[string][]element, error) {
	var object map[string]json.RawMessage
	err := json.Unmarshal(text, &object)
	if syntax, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
		return nil, fmt.Errorf("line %d is not JSON: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	if err != nil || object == nil {
		return nil, errors.New(`starting values must be one JSON object, such as {"sigma": 1, "b": [0, 0]}`)
	}
	variables := map[string][]element{}
	for _, name := range slices.Sorted(maps.Keys(object)) {
		variables[name], err = flatten(object[name], nil)
		if err != nil {
			return nil, fmt.Errorf("%.80q: %w", name, err)
		}
	}
	return variables, nil
}

// flatten returns the elements of a JSON value that lies at the given indices.
func flatten(value json.RawMessage, indices []string) (elements []element, err error) {
	// mostDimensions is beyond any model's, and bounds the work on a text of nothing but brackets.
	const mostDimensions = 16
	var number *float64
	if json.Unmarshal(value, &number) == nil {
		return []element{{indices: indices, value: number}}, nil
	}
	var entries []json.RawMessage
	if len(indices) == mostDimensions || json.Unmarshal(value, &entries) != nil {
		return nil, fmt.Errorf("%.40s is not a finite number", value)
	}
	for i, entry := range entries {
		inner, err := flatten(entry, append(slices.Clone(indices), strconv.Itoa(i+1)))
		if err != nil {
			return nil, err
		}
		elements = append(elements, inner...)
	}
	return elements, nil
}

// Resolve returns the values of a JSON object, in the order of a model's names. A key is a name, or that of a whole array,
// in which null leaves an element open.
func Resolve(text []byte, names []string) ([]Value, error) {
	variables, err := parse(text)
	if err != nil {
		return nil, err
	}
	positions := map[string]int{}
	arrays := map[string][]int{} // the positions of each variable's elements
	for j, name := range names {
		positions[name] = j
		variable := stanname.Variable(name)
		arrays[variable] = append(arrays[variable], j)
	}
	values := map[int]float64{}
	for _, key := range slices.Sorted(maps.Keys(variables)) {
		elements, own := variables[key], arrays[key]
		if j, isName := positions[key]; isName {
			own = []int{j}
		}
		if own == nil && len(elements) > 0 {
			return nil, suggest.Unknown("parameter", key, slices.Sorted(maps.Keys(arrays)))
		}
		if leftOpen := len(elements) == 1 && elements[0].value == nil; leftOpen {
			continue
		}
		if len(elements) != len(own) {
			return nil, fmt.Errorf("%.80q has %d values here, and %d in the model; null leaves an element open", key, len(elements), len(own))
		}
		for _, e := range elements {
			name := key + "[" + strings.Join(e.indices, ",") + "]"
			j, found := positions[name]
			// R writes an array of one element as a scalar, and the reverse.
			if len(own) == 1 {
				j, found = own[0], true
			}
			if !found {
				return nil, fmt.Errorf("the model has no %.80s: its elements run from %s to %s", name, names[own[0]], names[own[len(own)-1]])
			}
			if e.value == nil {
				continue
			}
			if _, repeated := values[j]; repeated {
				return nil, fmt.Errorf("%s is given twice", names[j])
			}
			values[j] = *e.value
		}
	}
	var given []Value
	for _, j := range slices.Sorted(maps.Keys(values)) {
		given = append(given, Value{Index: j, Value: values[j]})
	}
	return given, nil
}
