package export

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

// chunkValues bounds a chunk of all variables together, which is what is held in memory.
const chunkValues = 2 << 20

// The JSON documents of Zarr's format 2.
type (
	arrayDocument struct {
		Format     int       `json:"zarr_format"`
		Shape      []int     `json:"shape"`
		Chunks     []int     `json:"chunks"`
		Type       dataType  `json:"dtype"`
		Order      string    `json:"order"`
		Compressor *struct{} `json:"compressor"`
		Filters    *struct{} `json:"filters"`
		Fill       *struct{} `json:"fill_value"`
	}
	attributes struct {
		Dimensions []string `json:"_ARRAY_DIMENSIONS,omitempty"`
		LongName   string   `json:"long_name,omitempty"`
		Library    string   `json:"inference_library,omitempty"`
		Sampler    string   `json:"sampler,omitempty"`
	}
	consolidated struct {
		Format   int                        `json:"zarr_consolidated_format"`
		Metadata map[string]json.RawMessage `json:"metadata"`
	}
)

type dataType string

const (
	float64Type dataType = "<f8"
	int64Type   dataType = "<i8"
	boolType    dataType = "|b1"
)

func (t dataType) append(dst []byte, v float64) []byte {
	switch t {
	case boolType:
		return append(dst, byte(min(v, 1)))
	case int64Type:
		return binary.LittleEndian.AppendUint64(dst, uint64(v))
	}
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
}

// An array runs over chain and draw, and is written a chunk of one chain at a time.
type array struct {
	path     string
	dataType dataType
	shape    []int // of one draw
	// appendDraw adds one row of a block to the chunk.
	appendDraw func(chunk []byte, block chain.Draws, row int) []byte
	chunk      []byte
}

// A zarrWriter keeps its first error, and does nothing after it.
type zarrWriter struct {
	create     create
	draws      draws
	chunkDraws int
	arrays     []*array
	documents  map[string]json.RawMessage
	err        error
}

func (z *zarrWriter) file(path string, content []byte) {
	if z.err != nil {
		return
	}
	w, err := z.create(path)
	if z.err = err; err == nil {
		_, z.err = w.Write(content)
	}
}

func document[T any](z *zarrWriter, path string, content T) {
	encoded, err := json.Marshal(content)
	if z.documents[path] = encoded; err != nil {
		z.err = err
	}
	// zarr-python 2 reads its documents as ASCII.
	var ascii []byte
	for _, unit := range utf16.Encode([]rune(string(encoded))) {
		if unit < utf8.RuneSelf {
			ascii = append(ascii, byte(unit))
		} else {
			ascii = fmt.Appendf(ascii, `\u%04x`, unit)
		}
	}
	z.file(path, ascii)
}

// coordinate writes a dimension's labels, which count up from first.
func (z *zarrWriter) coordinate(group, name string, first, length int) {
	size := min(length, chunkValues)
	document(z, group+name+"/.zarray", arrayDocument{Format: 2, Shape: []int{length}, Chunks: []int{size}, Type: int64Type, Order: "C"})
	document(z, group+name+"/.zattrs", attributes{Dimensions: []string{name}})
	for start := 0; start < length; start += size {
		var chunk []byte
		for i := range size {
			chunk = int64Type.append(chunk, float64(first+start+i))
		}
		z.file(fmt.Sprintf("%s%s/%d", group, name, start/size), chunk)
	}
}

func (z *zarrWriter) declare(a *array, longName string, dimensions []string) {
	z.arrays = append(z.arrays, a)
	document(z, a.path+"/.zarray", arrayDocument{
		Format: 2, Type: a.dataType, Order: "C",
		Shape: append([]int{len(z.draws.chains), z.draws.length}, a.shape...), Chunks: append([]int{1, z.chunkDraws}, a.shape...),
	})
	document(z, a.path+"/.zattrs", attributes{Dimensions: append([]string{"chain", "draw"}, dimensions...), LongName: longName})
}

// writeZarr writes ArviZ's layout: a posterior and a sample_stats group over chain and draw.
func writeZarr(create create, d draws) error {
	const posterior, stats = "posterior/", "sample_stats/"
	z := &zarrWriter{create: create, draws: d, documents: map[string]json.RawMessage{}}
	chunks := 1 + (d.length-1)/max(1, chunkValues/(len(d.Record.Parameters)+8))
	z.chunkDraws = 1 + (d.length-1)/chunks
	for _, group := range []string{"", posterior, stats} {
		document(z, group+".zgroup", json.RawMessage(`{"zarr_format":2}`))
		if document(z, group+".zattrs", attributes{Library: "maltgrid", Sampler: d.cell.Settings()}); group != "" {
			z.coordinate(group, "chain", 0, len(d.chains))
			z.coordinate(group, "draw", 0, d.length)
		}
	}

	taken := names{"chain": true, "draw": true}
	for _, v := range variables(d.Record.Parameters) {
		name := taken.unique(folderName(v.name))
		var dimensions []string
		for k, length := range v.shape {
			dimensions = append(dimensions, taken.unique(fmt.Sprintf("%s_dim_%d", name, k)))
			z.coordinate(posterior, dimensions[k], 1, length)
		}
		z.declare(&array{path: posterior + name, dataType: float64Type, shape: v.shape, appendDraw: func(chunk []byte, block chain.Draws, row int) []byte {
			for _, j := range v.columns {
				chunk = float64Type.append(chunk, block.Parameter(j)[row])
			}
			return chunk
		}}, v.name, dimensions)
	}
	for _, s := range []struct {
		name     string
		stat     chain.Stat
		dataType dataType
	}{
		{"lp", chain.LogDensity, float64Type}, {"acceptance_rate", chain.Acceptance, float64Type}, {"energy", chain.Energy, float64Type},
		{"n_steps", chain.Gradients, int64Type}, {"diverging", chain.Divergences, boolType},
	} {
		z.declare(&array{path: stats + s.name, dataType: s.dataType, appendDraw: func(chunk []byte, block chain.Draws, row int) []byte {
			return s.dataType.append(chunk, block.Stat(s.stat)[row])
		}}, "", nil)
	}

	for position, index := range d.chains {
		if err := d.scan(index, func(block chain.Draws) error { return z.add(position, block) }); err != nil {
			return err
		}
	}
	document(z, ".zmetadata", consolidated{1, z.documents})
	return z.err
}

func (z *zarrWriter) add(position int, block chain.Draws) error {
	for row := range block.Len {
		for _, a := range z.arrays {
			a.chunk = a.appendDraw(a.chunk, block, row)
		}
		draw := block.First + row
		if held := draw%z.chunkDraws + 1; held == z.chunkDraws || draw+1 == z.draws.length {
			for _, a := range z.arrays {
				// A chunk at the edge has its full size all the same.
				padding := slices.Repeat([]byte{0}, len(a.chunk)/held*(z.chunkDraws-held))
				z.file(fmt.Sprintf("%s/%d.%d%s", a.path, position, draw/z.chunkDraws, strings.Repeat(".0", len(a.shape))), append(a.chunk, padding...))
				a.chunk = a.chunk[:0]
			}
		}
	}
	return z.err
}
