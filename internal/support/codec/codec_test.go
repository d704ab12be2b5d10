package codec_test

import (
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

type record struct {
	count  int
	flag   bool
	number float64
	text   string
	values []float64
	names  []string
	// These were gained later.
	first, second int
}

func (r *record) released(c *codec.Coder) {
	c.Count(&r.count)
	c.Bool(&r.flag)
	c.Float(&r.number)
	c.String(&r.text)
	c.Floats(&r.values)
	codec.List(c, &r.names, (*codec.Coder).String)
}

func (r *record) extended(c *codec.Coder) {
	r.released(c)
	c.Optional("first", r.first != 0, func(c *codec.Coder) { c.Count(&r.first) })
	c.Optional("second", r.second != 0, func(c *codec.Coder) { c.Count(&r.second) })
}

func sample() record {
	return record{count: 3, flag: true, number: 1, text: "hi", values: []float64{math.Inf(-1)}, names: []string{"a"}}
}

func TestTheBytesAreLittleEndianWords(t *testing.T) {
	r := sample()
	const want = "0300000000000000" + "0100000000000000" + "000000000000f03f" + "0200000000000000" + "6869" +
		"0100000000000000" + "000000000000f0ff" + "0100000000000000" + "0100000000000000" + "61"
	if got := hex.EncodeToString(codec.Append(nil, r.released)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestOptionalFieldsLeaveReleasedBytesAlone(t *testing.T) {
	for _, gained := range [][2]int{{0, 0}, {5, 0}, {0, 6}, {5, 6}} {
		want := sample()
		want.first, want.second = gained[0], gained[1]
		encoded := codec.Append(nil, want.extended)

		var got record
		Check(t, codec.Decode(encoded, got.extended))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%+v became %+v", want, got)
		}
		// A reader from before the fields takes exactly the values that do not use them.
		unused := gained == [2]int{}
		if err := codec.Decode(encoded, new(record).released); (err == nil) != unused {
			t.Errorf("with %v, an older reader gives %v", gained, err)
		}
	}
}

func TestCutOrPaddedInputIsMalformed(t *testing.T) {
	r := sample()
	encoded := codec.Append(nil, r.released)
	inputs := [][]byte{append(slices.Clone(encoded), 0)}
	for size := range encoded {
		inputs = append(inputs, encoded[:size])
	}
	for _, input := range inputs {
		if err := codec.Decode(input, new(record).extended); !errors.Is(err, codec.ErrMalformed) {
			t.Errorf("%d of %d bytes give %v", len(input), len(encoded), err)
		}
	}
}

func TestAFalseLengthClaimsNoMemory(t *testing.T) {
	huge := 1 << 50
	encoded := codec.Append(nil, func(c *codec.Coder) { c.Count(&huge) })
	var r record
	for _, visit := range []func(*codec.Coder){
		func(c *codec.Coder) { c.Floats(&r.values) },
		func(c *codec.Coder) { c.String(&r.text) },
		func(c *codec.Coder) { codec.List(c, &r.names, (*codec.Coder).String) },
		func(c *codec.Coder) { c.Bool(&r.flag) },
	} {
		Fails(t, codec.Decode(encoded, visit), "malformed")
	}
}

func TestLookingForAnAbsentFieldCopiesNothing(t *testing.T) {
	values := make([]float64, 1000)
	encoded := codec.Append(nil, func(c *codec.Coder) { c.Floats(&values) })
	allocations := func(lookFirst bool) float64 {
		return testing.AllocsPerRun(10, func() {
			Check(t, codec.Decode(encoded, func(c *codec.Coder) {
				if lookFirst {
					c.Optional("absent", false, func(*codec.Coder) { t.Error("it was found") })
				}
				c.Floats(&values)
			}))
		})
	}
	if with, without := allocations(true), allocations(false); with != without {
		t.Errorf("%v allocations became %v", without, with)
	}
}

func TestASealHoldsOnlyForItsContentAndPlace(t *testing.T) {
	place := []byte("key")
	sealed := codec.Seal(place, []byte("value"))
	if got := Must(codec.Unseal(place, sealed))(t); string(got) != "value" {
		t.Errorf("unsealed %q", got)
	}
	_, elsewhere := codec.Unseal([]byte("other"), sealed)
	_, cut := codec.Unseal(place, sealed[:3])
	sealed[0] ^= 1
	_, changed := codec.Unseal(place, sealed)
	for _, err := range []error{elsewhere, cut, changed} {
		Fails(t, err, "checksum mismatch")
	}
}
