package stan

import (
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestDataAreCutToTheDeclaredVariablesAndSpeltForStan(t *testing.T) {
	d := Must(parseData("d.json", []byte(`{"y": [Infinity,-Inf, NaN, 1e-3], "on": true, "label": "true \" NaN", "__stanli": {}}`)))(t)
	got := Must(d.members([]program.Variable{{Name: "on", Scalar: true}, {Name: "y"}, {Name: "empty"}}))(t)
	if want := `"on":1,"y":["Inf","-Inf", "NaN", 1e-3],"empty":[],`; got != want {
		t.Errorf("the members are %s", got)
	}
	Says(t, string(d.values["label"]), `"true \" NaN"`)

	_, err := d.members([]program.Variable{{Name: "Y", Scalar: true, Place: program.Place{File: "m.stan", Line: 3}}})
	Fails(t, err, "m.stan, line 3: the variable Y is missing from d.json", `it has "y"`)
}

func TestFaultyJSONIsNamedWithItsLine(t *testing.T) {
	for text, says := range map[string]string{
		"{\"a\": 1,\n\"b\": [2,],\n\"c\": 3}": "d.json, line 2: this is not JSON",
		`{"a": NA}`:                           "d.json, line 1",
		`{"a": "}`:                            "this is not JSON",
		`{"a": 1, "a": 2}`:                    `"a" is given twice`,
	} {
		_, err := parseData("d.json", []byte(text))
		Fails(t, err, says)
	}
}

func TestAMatrixMustHaveItsDeclaredDimensions(t *testing.T) {
	d := Must(parseData("d.json", []byte(`{"rows": [[1, 2, 3], [4, 5, 6]], "flat": [1, 2, 3, 4, 5, 6], "one": 7}`)))(t)
	Check(t, d.checkShape(program.Variable{Name: "rows"}, []int{2, 3}))
	Check(t, d.checkShape(program.Variable{Name: "flat"}, []int{6, 1}))
	Check(t, d.checkShape(program.Variable{Name: "one"}, []int{1}))
	Check(t, d.checkShape(program.Variable{Name: "absent"}, []int{0, 3}))
	Fails(t, d.checkShape(program.Variable{Name: "rows"}, []int{3, 2}), "has the dimensions [2 3], and is declared with [3 2]")
	Fails(t, d.checkShape(program.Variable{Name: "flat"}, []int{3, 2}), "has the dimensions [6]")
}
