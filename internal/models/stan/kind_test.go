package stan

import (
	"bytes"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// newRequest gives a library, with data unless they are empty.
func newRequest(library []byte, data string) kind.Request {
	files := map[string]kind.File{"stan": {Name: "models/m.so", Reader: bytes.NewReader(library)}}
	if data != "" {
		files[kind.DataFlag] = kind.File{Name: "d.json", Reader: strings.NewReader(data)}
	}
	return kind.Request{Files: files, AllowNative: true}
}

func TestPrepare(t *testing.T) {
	library := compileStandIn(t)

	t.Run("describes the model and keeps what workers need", func(t *testing.T) {
		request := newRequest(library, "\ufeff {\"centre\": 3}\n")
		request.Seed = 0x00000005_00000003
		got := Must(Kind{}.Prepare(t.Context(), request))(t)
		want := &kind.Model{
			Title:         "Stan model m.so",
			Dim:           2,
			Parameters:    standInNames,
			DerivedValues: 3,
			Runtime:       wire.Runtime("stan-" + Platform),
			Settings:      kind.Settings{Seed: 5 ^ 3},
			Blobs: []kind.Blob{
				{Name: wire.DataBlob, Content: kind.Bytes(`{"centre": 3}`), ForWorkers: true},
				{Name: wire.CodeBlob, Content: kind.Bytes(library), ForWorkers: true},
			},
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("the model is %.500s", fmt.Sprintf("%+v", got))
		}
	})
	t.Run("names the file that is at fault", func(t *testing.T) {
		for says, request := range map[string]kind.Request{
			"models/m.so: this is not a shared library": newRequest([]byte("\x7fELF\x00{"), ""),
			`the data has "Centre"`:                     newRequest(library, `{"Centre": 3}`),
			"models/m.so: the model rejects its data":   newRequest(library, ""),
			"d.json: the data of a Stan model must":     newRequest(library, "other.json"),
		} {
			_, err := Kind{}.Prepare(t.Context(), request)
			Fails(t, err, says)
		}
	})
	t.Run("waits for the model as long as it is told to", func(t *testing.T) {
		request := newRequest(library, string(standInData("never-built")))
		request.ModelTimeout = 10 * time.Millisecond
		_, err := Kind{}.Prepare(t.Context(), request)
		Fails(t, err, "not built from its data in 30ms", "--model-timeout")

		request = newRequest(library, string(standInData("none")))
		request.ModelTimeout = math.MaxInt64 / 2
		Must(Kind{}.Prepare(t.Context(), request))(t)
	})
	t.Run("runs no code without leave", func(t *testing.T) {
		request := newRequest(library, `{"centre": 3}`)
		request.AllowNative = false
		_, err := Kind{}.Prepare(t.Context(), request)
		Fails(t, err, "--allow-native")
	})
}
