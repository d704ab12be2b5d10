package export

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

func readDocument[T arrayDocument | attributes | consolidated](t *testing.T, files folder, path string) (document T) {
	t.Helper()
	if err := json.Unmarshal(files[path], &document); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return document
}

func decodeChunk(t dataType, chunk []byte) (values []float64) {
	if t == boolType {
		for _, b := range chunk {
			values = append(values, float64(b))
		}
		return values
	}
	for word := range slices.Chunk(chunk, 8) {
		bits := binary.LittleEndian.Uint64(word)
		if t == int64Type {
			values = append(values, float64(bits))
		} else {
			values = append(values, math.Float64frombits(bits))
		}
	}
	return values
}

// readArray puts the chunks of an array over chain and draw together, as its .zarray says to.
func readArray(t *testing.T, files folder, path string) (values []float64) {
	t.Helper()
	a := readDocument[arrayDocument](t, files, path+"/.zarray")
	chains, length, chunkDraws := a.Shape[0], a.Shape[1], a.Chunks[1]
	perDraw := 1
	for _, n := range a.Shape[2:] {
		perDraw *= n
	}
	for c := range chains {
		for first := 0; first < length; first += chunkDraws {
			name := fmt.Sprintf("%s/%d.%d%s", path, c, first/chunkDraws, strings.Repeat(".0", len(a.Shape)-2))
			chunk := decodeChunk(a.Type, files[name])
			if len(chunk) != chunkDraws*perDraw {
				t.Fatalf("%s has %d values, want %d", name, len(chunk), chunkDraws*perDraw)
			}
			values = append(values, chunk[:min(chunkDraws, length-first)*perDraw]...)
		}
	}
	return values
}

// sameValues takes NaN as equal to itself.
func sameValues(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if slices.Compare(got, want) != 0 {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestZarrGathersArraysInRowMajorOrder(t *testing.T) {
	s := sample{
		parameters: []string{"a", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", "gap[1]", "gap[3]"},
		blocks:     [][]int{{1}, {1}, {1}},
		failed:     []int{1},
	}
	files := unzip(t, s.export(t, Zarr))
	for name, want := range map[string][]float64{
		"a":      {1011, 3011},
		"m":      {1012, 1014, 1013, 1015, 3012, 3014, 3013, 3015},
		"gap[1]": {1016, 3016},
		"gap[3]": {1017, 3017},
	} {
		sameValues(t, name, readArray(t, files, "posterior/"+name), want)
	}
	sameText(t, files["posterior/m/.zarray"],
		`{"zarr_format":2,"shape":[2,1,2,2],"chunks":[1,1,2,2],"dtype":"\u003cf8","order":"C",`+
			`"compressor":null,"filters":null,"fill_value":null}`)
	sameText(t, files["posterior/m/.zattrs"], `{"_ARRAY_DIMENSIONS":["chain","draw","m_dim_0","m_dim_1"],"long_name":"m"}`)
	sameValues(t, "m_dim_0", decodeChunk(int64Type, files["posterior/m_dim_0/0"]), []float64{1, 2})
	sameValues(t, "chain", decodeChunk(int64Type, files["posterior/chain/0"]), []float64{0, 1})
}

func TestElementsThatDoNotFillAnArrayStayScalars(t *testing.T) {
	for _, names := range [][]string{
		{"b[2]"},
		{"b", "b[1]"},
		{"b[1]", "b[1]"},
		{"b[1]", "b[1,1]"},
		{"b[1,1]", "b[1,2]", "b[2,1]"},
		{"b[0]", "b[01]", "b[9999999999]"},
	} {
		var scalars []string
		for _, v := range variables(names, plainSyntax) {
			if v.shape == nil {
				scalars = append(scalars, v.name)
			}
		}
		if !slices.Equal(scalars, names) {
			t.Errorf("the scalars of %q are %q", names, scalars)
		}
	}
}

func TestZarrHasTheCommonStats(t *testing.T) {
	files := unzip(t, sample{parameters: []string{"a"}, blocks: [][]int{{2, 1}}}.export(t, Zarr))
	for name, want := range map[string][]float64{
		"lp":              {-1, -2, -3},
		"acceptance_rate": {0.75, 0.75, 0.75},
		"energy":          {0.25, 1.25, 2.25},
		"n_steps":         {1_000_000, 1_000_001, 1_000_002},
		"diverging":       {0, 1, 1},
	} {
		sameValues(t, name, readArray(t, files, "sample_stats/"+name), want)
	}
}

func TestZarrHasASamplersOwnStatistics(t *testing.T) {
	s := sample{
		parameters: []string{"a"},
		statistics: []string{"tree_depth", "energy", "a/b"},
		blocks:     [][]int{{1, 2}, {1, 1}},
		edit: func(chainIndex int, block *chain.Draws) {
			if chainIndex == 1 && block.First == 1 {
				block.Statistics = block.Statistics[1:]
			}
		},
	}
	files := unzip(t, s.export(t, Zarr))
	for name, want := range map[string][]float64{
		"tree_depth": {1011.5, 1021.5, 2011.5, math.NaN()},
		"energy":     {0.25, 1.25, 0.25, 1.25},
		"energy_2":   {1012.5, 1022.5, 2012.5, 2022.5},
		"a%2Fb":      {1013.5, 1023.5, 2013.5, 2023.5},
	} {
		sameValues(t, name, readArray(t, files, "sample_stats/"+name), want)
	}
	const document = "sample_stats/tree_depth/.zarray"
	if got := readDocument[arrayDocument](t, files, document).Type; got != float64Type {
		t.Errorf("tree_depth has type %s", got)
	}
	sameText(t, readDocument[consolidated](t, files, ".zmetadata").Metadata[document], string(files[document]))
}

func TestZarrGivesAwkwardNamesAFolderEach(t *testing.T) {
	long := strings.Repeat("n", 300)
	cut := long[:longestFolderName+1]
	s := sample{parameters: []string{"a/b", "..", "draw", "X", "x", "", "γ𝛽", "5%\n", long, long + "2"}, blocks: [][]int{{1}}}
	files := unzip(t, s.export(t, Zarr))
	for j, name := range []string{"a%2Fb", "%2E.", "draw_2", "X", "x_2", "unnamed", "γ𝛽", "5%25%0A", cut, cut + "_2"} {
		path := "posterior/" + name
		sameValues(t, name, readArray(t, files, path), []float64{parameterValue(0, 0, j)})
		if got := readDocument[attributes](t, files, path+"/.zattrs").LongName; got != s.parameters[j] {
			t.Errorf("%s has the long name %q, want %q", name, got, s.parameters[j])
		}
	}
	Says(t, string(files["posterior/γ𝛽/.zattrs"]), `\u03b3\ud835\udefd`)
}

func TestZarrValuesDoNotDependOnWhereChunksAreCut(t *testing.T) {
	const length, valuesPerDraw = 11, 2 + statsPerDraw
	s := sample{parameters: []string{"b[1]", "b[2]"}, statistics: []string{"own"}, blocks: [][]int{{3, 1, 7}, {5, 9}}}
	records, run := s.load(t)
	d := draws{Run: records, cell: &run.Cells[0], chains: []int{0, 1}, length: length, names: records.Record.Parameters}
	var wantB, wantOwn []float64
	for _, c := range d.chains {
		for draw := range length {
			wantB = append(wantB, parameterValue(c, draw, 0), parameterValue(c, draw, 1))
			wantOwn = append(wantOwn, statisticValue(c, draw, 0))
		}
	}

	for limit, wantDraws := range map[int]int{1: 1, 4 * valuesPerDraw: 4, 10 * valuesPerDraw: 6, length * valuesPerDraw: length} {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		Check(t, writeZarr(archive.Create, d, limit))
		Check(t, archive.Close())
		files := unzip(t, out.Bytes())
		if got := readDocument[arrayDocument](t, files, "posterior/b/.zarray").Chunks[1]; got != wantDraws {
			t.Errorf("room for %d values gives chunks of %d draws, want %d", limit, got, wantDraws)
		}
		sameValues(t, "b", readArray(t, files, "posterior/b"), wantB)
		sameValues(t, "own", readArray(t, files, "sample_stats/own"), wantOwn)

		size := min(limit, length)
		lastLabels := decodeChunk(int64Type, files[fmt.Sprint("posterior/draw/", (length-1)/size)])
		Near(t, "the last draw's label", lastLabels[(length-1)%size], length-1, 0)
	}
}
