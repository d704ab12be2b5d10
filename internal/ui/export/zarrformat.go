package export

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	zarrFormat         = 2
	consolidatedFormat = 1
	// rowMajor is Zarr's name for the order in which the last index varies fastest.
	rowMajor = "C"
)

// The JSON documents of Zarr's format 2.
type (
	// A groupDocument is a .zgroup.
	groupDocument struct {
		Format int `json:"zarr_format"`
	}
	// An arrayDocument is a .zarray. The format requires its last three fields, which are always null here.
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
	// attributes are a .zattrs, with the keys that xarray and ArviZ read.
	attributes struct {
		Dimensions []string `json:"_ARRAY_DIMENSIONS,omitempty"`
		LongName   string   `json:"long_name,omitempty"`
		Library    string   `json:"inference_library,omitempty"`
		Sampler    string   `json:"sampler,omitempty"`
	}
	// consolidated is the .zmetadata, which repeats every other document.
	consolidated struct {
		Format   int                        `json:"zarr_consolidated_format"`
		Metadata map[string]json.RawMessage `json:"metadata"`
	}
)

// A dataType is NumPy's name for the encoding of a value.
type dataType string

const (
	float64Type dataType = "<f8"
	int64Type   dataType = "<i8"
	boolType    dataType = "|b1"
)

// append encodes v, which is a count unless t is float64Type.
func (t dataType) append(dst []byte, v float64) []byte {
	switch t {
	case boolType:
		return append(dst, byte(min(v, 1)))
	case int64Type:
		return binary.LittleEndian.AppendUint64(dst, uint64(v))
	default:
		return binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
}

// A zarrFolder writes the files of a Zarr store. It keeps its first error, and writes nothing after it.
type zarrFolder struct {
	create createFile
	// documents holds the documents written so far, by path.
	documents map[string]json.RawMessage
	err       error
}

func (f *zarrFolder) writeFile(path string, content []byte) {
	if f.err != nil {
		return
	}
	w, err := f.create(path)
	if err != nil {
		f.err = err
		return
	}
	_, f.err = w.Write(content)
}

func writeDocument[T groupDocument | arrayDocument | attributes | consolidated](f *zarrFolder, path string, content T) {
	encoded, err := json.Marshal(content)
	if err != nil {
		f.err = err
		return
	}
	f.documents[path] = encoded
	f.writeFile(path, escapeToASCII(encoded))
}

// escapeToASCII rewrites JSON with \u escapes, as zarr-python 2 reads its documents as ASCII.
func escapeToASCII(encoded []byte) (ascii []byte) {
	for _, unit := range utf16.Encode([]rune(string(encoded))) {
		if unit < utf8.RuneSelf {
			ascii = append(ascii, byte(unit))
		} else {
			ascii = fmt.Appendf(ascii, `\u%04x`, unit)
		}
	}
	return ascii
}

// describeGroup writes the documents of a group, whose path is empty or ends in a slash.
func (f *zarrFolder) describeGroup(path string, a attributes) {
	writeDocument(f, path+".zgroup", groupDocument{Format: zarrFormat})
	writeDocument(f, path+".zattrs", a)
}

// describeArray writes the documents of an array.
func (f *zarrFolder) describeArray(path string, t dataType, shape, chunks []int, a attributes) {
	writeDocument(f, path+"/.zarray", arrayDocument{Format: zarrFormat, Shape: shape, Chunks: chunks, Type: t, Order: rowMajor})
	writeDocument(f, path+"/.zattrs", a)
}

// consolidate writes the last document.
func (f *zarrFolder) consolidate() {
	writeDocument(f, ".zmetadata", consolidated{Format: consolidatedFormat, Metadata: f.documents})
}
