package table

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func frameOf(header string, values ...float64) []byte {
	return codec.AppendFloats([]byte(frameMagic+header+"\n"), values)
}

const threeRows = `{"rows": 3, "columns": [{"name": "x", "type": "number"}, {"name": "skipped", "type": "?"}, ` +
	`{"name": "text", "type": "text", "levels": ["B", "NA", "a"]}, {"name": "dose", "type": "ordered", "levels": ["low", "high"]}]}`

var threeRowsValues = []float64{0.1, math.NaN(), -5e-324, 9, 9, 9, 0, 1, 2, 1, 0, math.NaN()}

func TestAFrameIsTakenAsItIs(t *testing.T) {
	got := Must(Read(bytes.NewReader(frameOf(threeRows, threeRowsValues...)), Options{Needed: []string{"x", "text", "dose"}}))(t)
	if x := got.Column("x").Values; x[0] != 0.1 || isPresent(x[1]) || x[2] != -5e-324 || len(got.Names) != 4 || len(got.Columns) != 3 {
		t.Errorf("x is %v, among %q", x, got.Names)
	}
	if c := got.Column("text"); !slices.Equal(c.Levels, []string{"a", "B", "NA"}) || !slices.Equal(c.Values, []float64{1, 2, 0}) {
		t.Errorf("the text is %+v", c)
	}
	if c := got.Column("dose"); !slices.Equal(c.Levels, []string{"low", "high"}) || c.Order != Ranked || c.Values[0] != 1 {
		t.Errorf("the ordered factor is %+v", c)
	}
}

func TestTheUsersTokensAreMissingInAFrame(t *testing.T) {
	options := Options{Needed: []string{"x", "text"}, Missing: []string{"1e-1", "NA"}}
	got := Must(Read(bytes.NewReader(frameOf(threeRows, threeRowsValues...)), options))(t)
	x, text := got.Column("x"), got.Column("text")
	if isPresent(x.Values[0]) || !isPresent(x.Values[2]) || isPresent(text.Values[1]) || !isPresent(text.Values[0]) {
		t.Errorf("the columns are %v and %v", x.Values, text.Values)
	}
	if !slices.Equal(x.MissingAs, []string{"0.1", ""}) || !slices.Equal(text.MissingAs, []string{"NA"}) {
		t.Errorf("they are missing as %q and %q", x.MissingAs, text.MissingAs)
	}
}

func TestNoPartOfAFrameIsRead(t *testing.T) {
	whole := frameOf(threeRows, threeRowsValues...)
	for length := len(frameMagic); length < len(whole); length++ {
		_, err := Read(bytes.NewReader(whole[:length]), Options{Needed: []string{"x"}})
		Fails(t, err, "cut short")
	}
}

func TestBadFramesAreRefused(t *testing.T) {
	one := func(column string, values ...float64) []byte {
		return frameOf(`{"rows": 1, "columns": [{"name": "a", `+column+`}]}`, values...)
	}
	for complaint, frame := range map[string][]byte{
		"row 1 has 2, which is none of its 2 codes": one(`"type": "factor", "levels": ["p", "q"]`, 2),
		"row 1 has 0.5":           one(`"type": "logical"`, 0.5),
		"the same label":          one(`"type": "factor", "levels": ["p", "p"]`, 0),
		"use a newer one":         one(`"type": "complex"`, 0),
		"after its last column":   one(`"type": "number"`, 0, 0),
		`columns are called "a"`:  one(`"type": "number"}, {"name": "a", "type": "number"`, 0, 0),
		"more than the limit":     frameOf(`{"rows": 99999999999}`),
		"no rows":                 frameOf(`{"rows": -1}`),
		"the frame's header: inv": frameOf(`rows`),
	} {
		_, err := Read(bytes.NewReader(frame), Options{All: true})
		Fails(t, err, complaint)
	}
}

func TestOnlyAGroupingOfAFrameMayHaveManyLevels(t *testing.T) {
	var levels []string
	var codes []float64
	for i := range MaxLevels + 1 {
		levels, codes = append(levels, strconv.Quote(strconv.Itoa(i))), append(codes, float64(i))
	}
	frame := frameOf(`{"rows": 1001, "columns": [{"name": "id", "type": "text", "levels": [`+strings.Join(levels, ",")+`]}]}`, codes...)
	Fails(t, Must(Read(bytes.NewReader(frame), Options{All: true}))(t).Columns[0].Problem, "limit of 1000 levels")
	Check(t, Must(Read(bytes.NewReader(frame), Options{All: true, Groups: []string{"id"}}))(t).Columns[0].Problem)
}
