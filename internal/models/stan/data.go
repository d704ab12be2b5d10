package stan

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
)

// programData are the data of a Stan program, as JSON values by name.
type programData struct {
	// file names them in messages. It is "" if the user gave none.
	file   string
	values map[string]json.RawMessage
}

// parseData reads a JSON object, with the words that R and Python write and strict JSON lacks.
func parseData(file string, text []byte) (programData, error) {
	d := programData{file: file, values: map[string]json.RawMessage{}}
	text = spellForStan(text)
	var syntax *json.SyntaxError
	if err := json.Unmarshal(text, new(struct{})); errors.As(err, &syntax) {
		return d, fmt.Errorf("%s, line %d: this is not JSON: %w", file, 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	// The text is an object, and is valid, so the decoder cannot fail.
	decoder := json.NewDecoder(bytes.NewReader(text))
	_, _ = decoder.Token()
	for decoder.More() {
		var value json.RawMessage
		key, _ := decoder.Token()
		_ = decoder.Decode(&value)
		name := fmt.Sprint(key)
		if d.values[name] != nil {
			return d, fmt.Errorf("%s: the variable %.80q is given twice", file, name)
		}
		d.values[name] = value
	}
	return d, nil
}

// stanSpellings has the words that stanli's reader refuses where they stand bare, and what it takes for each.
var stanSpellings = map[string]string{
	"Infinity": `"Inf"`, "Inf": `"Inf"`, "-Infinity": `"-Inf"`, "-Inf": `"-Inf"`, "NaN": `"NaN"`, "true": "1", "false": "0",
}

// spellForStan replaces those words outside strings.
func spellForStan(text []byte) []byte {
	spelt := make([]byte, 0, len(text))
	for len(text) > 0 {
		length := wordLength(text)
		if spelling, found := stanSpellings[string(text[:length])]; found {
			spelt = append(spelt, spelling...)
		} else {
			spelt = append(spelt, text[:length]...)
		}
		text = text[length:]
	}
	return spelt
}

// wordLength returns the length of the string, the bare word or the single separator that a JSON text begins with.
func wordLength(text []byte) int {
	if text[0] != '"' {
		end := bytes.IndexAny(text, "{}[],:\" \t\r\n")
		if end < 0 {
			return len(text)
		}
		return max(end, 1)
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

// members returns the members of a JSON object with the declared variables alone, each followed by a comma.
// As in Stan, other variables are ignored, and one whose size is zero may be left out.
func (d programData) members(declared []program.Variable) (string, error) {
	var members strings.Builder
	for _, v := range declared {
		value := d.values[v.Name]
		if value == nil && v.Scalar {
			return "", d.missing(v)
		}
		if value == nil {
			value = json.RawMessage("[]")
		}
		fmt.Fprintf(&members, "%q:%s,", v.Name, value)
	}
	return members.String(), nil
}

func (d programData) missing(v program.Variable) error {
	if d.file == "" {
		return fmt.Errorf("%s: the program needs the variable %s: give its data with --data FILE", v.Place, v.Name)
	}
	hint := ""
	for name := range d.values {
		if strings.EqualFold(name, v.Name) {
			hint = fmt.Sprintf("; it has %q, and letter case matters to Stan", name)
		}
	}
	return fmt.Errorf("%s: the variable %s is missing from %s%s", v.Place, v.Name, d.file, hint)
}

// misfit returns the error of a variable whose value Stan has refused for a reason.
func (d programData) misfit(v program.Variable, reason string) error {
	if d.values[v.Name] == nil {
		return d.missing(v)
	}
	return fmt.Errorf("%s: the value of %s in %s does not fit its declaration: %s", v.Place, v.Name, d.file, reason)
}

// checkShape refuses a value whose dimensions are not the declared ones. stanli compares only the numbers of elements, so it
// would take a matrix for its transpose, and scramble it. Dimensions of 1 may differ, as they leave the order in no doubt.
func (d programData) checkShape(v program.Variable, declared []int) error {
	given := shapeOf(d.values[v.Name])
	withoutOnes := func(shape []int) []int {
		return slices.DeleteFunc(slices.Clone(shape), func(size int) bool { return size == 1 })
	}
	if slices.Contains(declared, 0) || slices.Equal(withoutOnes(given), withoutOnes(declared)) {
		return nil
	}
	return d.misfit(v, fmt.Sprintf("it has the dimensions %v, and is declared with %v. In JSON, a matrix is a list of its rows", given, declared))
}

// shapeOf returns the dimensions of a JSON value, by the first element at each depth.
func shapeOf(value json.RawMessage) (shape []int) {
	var elements []json.RawMessage
	if json.Unmarshal(value, &elements) != nil {
		return nil
	}
	if len(elements) == 0 {
		return []int{0}
	}
	return append([]int{len(elements)}, shapeOf(elements[0])...)
}
