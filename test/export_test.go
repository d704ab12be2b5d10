//go:build unix

package test

import (
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

func TestExportsHoldTheStoredDraws(t *testing.T) { exportsHoldTheStoredDraws(t, 20, 1001, 1) }

// exportsHoldTheStoredDraws checks every export of two chains, each of which Zarr must cut into the given number of chunks.
func exportsHoldTheStoredDraws(t *testing.T, dim, draws, chunks int) {
	l := newLab(t)
	fit := fmt.Sprint("fit --target mixture --chains 2 --metric diag --warmup 200 --dim ", dim, " --draws ", draws)
	cell := l.report(fit).Cells[0]
	l.run("coordinator export -o all.csv")
	l.run("coordinator export --format stan-csv -o out.csv")
	l.run("coordinator export --format zarr -o out.zarr")
	l.run("coordinator export --format zarr -o out.zarr") // an export may replace an earlier one

	// A summary of the files equals the store's to the last bit only if every digit came through.
	// Stan's files have one more column to summarise, which comes first.
	for files, skip := range map[string]int{"all.csv": 0, "out_1.csv out_2.csv": 1} {
		got := parse[diagnose.Report](t, l.run("coordinator diagnose --json "+files))
		if !reflect.DeepEqual(got.Parameters[skip:], cell.Parameters) {
			t.Errorf("%s summarises differently", files)
		}
	}

	text := strings.TrimSpace(l.read("all.csv"))
	lastRow := strings.Split(text[strings.LastIndex(text, "\n")+1:], ",")
	counters, values := lastRow[:3], lastRow[3:] // .chain, .iteration and .draw come first
	Says(t, strings.Join(counters, ","), fmt.Sprint("2,", draws, ",", 2*draws))
	drawsPerChunk := (draws + chunks - 1) / chunks
	Says(t, l.read("out.zarr/.zmetadata"), "sample_stats/diverging",
		fmt.Sprintf(`"posterior/x/.zarray":{"zarr_format":2,"shape":[2,%d,%d],"chunks":[1,%d,%[2]d]`, draws, dim, drawsPerChunk))
	valuesInLastChunk := (draws - (chunks-1)*drawsPerChunk) * dim
	lastChunk := []byte(l.read(fmt.Sprintf("out.zarr/posterior/x/1.%d.0", chunks-1)))
	Near(t, "Zarr's last value", float64At(lastChunk, valuesInLastChunk-1), Must(strconv.ParseFloat(values[dim-1], 64))(t), 0)

	Says(t, l.run("coordinator export --format cells"), "cell,rank,converged", "\n0,1,true,true,converged,malt,")
	Says(t, l.refuses(2, "coordinator export -o maltgrid.db"), "the store itself")
	Says(t, l.refuses(2, "coordinator export --format zarr -o ."), "no part of an export")
	Says(t, l.refuses(2, "coordinator export --format zar -o x"), `did you mean "zarr"`)
	Says(t, l.refuses(2, "coordinator export -o absent/x.csv"), "cannot write absent/x.csv")
}

// float64At returns the i-th value of a Zarr chunk.
func float64At(chunk []byte, i int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(chunk[8*i:]))
}

// awkwardNames would each mean something to a browser, a spreadsheet, a terminal or a file format.
var awkwardNames = []string{"<script>alert(1)</script>", "=1+1", "a,b", "../x", "chain", "\x1b[2Jq\"uote", ".zattrs"}

func TestUsersNamesStayText(t *testing.T) {
	l := newLab(t)
	// A model of one's own may report any name at all.
	labels := Must(json.Marshal(awkwardNames))(t)
	l.write("names.json", fmt.Sprintf(`{"Labels": %s}`, labels))
	printed := l.run("PACE=0s coordinator fit --target paced --dim 7 --draws 100 --data names.json" + untuned)
	if strings.Contains(printed, "\x1b") {
		t.Error("an escape reached the terminal")
	}
	page := l.run("coordinator report -o -")
	Says(t, page, "&lt;script&gt;alert(1)")
	if strings.Contains(page, "<script") {
		t.Error("a name became a script")
	}
	header := Must(csv.NewReader(strings.NewReader(l.run("coordinator export"))).Read())(t)
	want := slices.Clone(awkwardNames)
	want[1] = "'=1+1" // the quote keeps a spreadsheet from taking it for a formula
	if !slices.Equal(header[3:], want) {
		t.Errorf("the CSV header is %q", header)
	}
	l.run("coordinator export --format stan-csv -o stan")
	Says(t, l.read("stan/chain_1.csv"), "energy__,script_alert_1_script,x1_1,a_b,x,chain,", `# Column a_b is "a,b"`)
	l.run("coordinator export --format zarr -o out.zarr")
	arrays := 0
	Check(t, filepath.WalkDir(l.dir, func(path string, _ fs.DirEntry, err error) error {
		if filepath.Base(path) == "0.0" && filepath.Dir(filepath.Dir(path)) == l.path("out.zarr/posterior") {
			arrays++
		}
		return err
	}))
	Says(t, l.read("out.zarr/posterior/%2E.%2Fx/.zattrs"), `"long_name":"../x"`)
	if arrays != len(awkwardNames) {
		t.Errorf("the posterior group holds %d arrays", arrays)
	}
}

func TestDiagnoseSaysWhatIsWrongWithAFile(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --dim 2 --draws 500" + untuned)
	l.run("coordinator export --format stan-csv -o s.csv")
	stan := l.read("s_2.csv")
	const amongRows = 9000 // an offset that is past the opening comments and well before the last row
	rowEnd := amongRows + strings.Index(stan[amongRows:], "\n") + 1
	noFooter := stan[:strings.LastIndex(stan, "# \n#  Elapsed")]
	noLastRow := noFooter[:strings.LastIndex(noFooter[:len(noFooter)-1], "\n")+1]
	shorterChain := strings.Replace(noLastRow, "= 500", "= 499", 1)
	for content, says := range map[string]string{
		stan[:rowEnd+4]:                      "may be truncated",
		stan[:rowEnd]:                        "truncated: its comments promise 500 rows",
		noFooter[:len(noFooter)-4]:           "truncated: row 500",
		shorterChain:                         "unequal length: s_1.csv has 500 draws and bad.csv has 499",
		strings.Replace(stan, "x.2", "y", 1): "other columns",
		"a,b\n1,2\n":                         "neither a .chain column",
	} {
		l.write("bad.csv", content)
		Says(t, l.refuses(2, "coordinator diagnose s_1.csv bad.csv"), "bad.csv", says)
	}

	all := l.run("coordinator export")
	cut := l.write("cut.csv", all[:strings.Index(all, "\n4,401,")+1])
	Says(t, l.refuses(2, "coordinator diagnose", cut), "unequal length", "chain 4 of", "has 400")
}
