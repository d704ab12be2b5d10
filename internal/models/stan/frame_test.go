package stan

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestFramesAreReadAsWritten(t *testing.T) {
	var pipe bytes.Buffer
	Check(t, writeFrame(&pipe, taskFrame, []byte("abc")))
	Check(t, writeFrame(&pipe, stopFrame, nil))
	for _, want := range []struct {
		t       frameType
		payload string
	}{{taskFrame, "abc"}, {stopFrame, ""}} {
		got, payload, err := readFrame(&pipe)
		Check(t, err)
		if got != want.t || string(payload) != want.payload {
			t.Errorf("read frame %d with %q, want %+v", got, payload, want)
		}
	}
}

func TestBrokenFramesAreErrors(t *testing.T) {
	for stream, says := range map[string]string{
		"":                       "EOF",
		"\x01\x03":               "unexpected EOF",
		"\x01\x03\x00\x00\x00ab": "unexpected EOF",
		"\x01\x00\x00\x00\x80":   "over the limit",
	} {
		_, _, err := readFrame(strings.NewReader(stream))
		Fails(t, err, says)
	}
}

func TestASetupSurvivesItsCoding(t *testing.T) {
	sent := setup{model: []byte("code"), data: []byte("{}"), seed: math.MaxUint32, stanli: "a.so", dataFile: "d.json", mir: "mir", check: true}
	var got setup
	Check(t, codec.Decode(codec.Append(nil, sent.code), got.code))
	if !reflect.DeepEqual(got, sent) {
		t.Errorf("got %+v, want %+v", got, sent)
	}
}
