//go:build unix

package test

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

func TestExportsHoldTheStoredDraws(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	// Zarr needs two chunks for this many values.
	const dim, draws = 300, 7001
	cell := l.report(fmt.Sprint("fit --target mixture --chains 2 --metric diag --warmup 200 --dim ", dim, " --draws ", draws)).Cells[0]
	l.run("coordinator export -o all.csv")
	l.run("coordinator export --format stan-csv -o out.csv")
	l.run("coordinator export --format zarr -o out.zarr")
	l.run("coordinator export --format zarr -o out.zarr")

	// A summary of the files equals the store's to the last bit only if every digit came through.
	for files, skip := range map[string]int{"all.csv": 0, "out_1.csv out_2.csv": 1} {
		if got := parse[diagnose.Report](t, l.run("coordinator diagnose --json "+files)); !slices.Equal(got.Parameters[skip:], cell.Parameters) {
			t.Errorf("%s summarises differently", files)
		}
	}
	text := strings.TrimSpace(l.read("all.csv"))
	last := strings.Split(text[strings.LastIndex(text, "\n")+1:], ",")
	chunk, held := l.read("out.zarr/posterior/x/1.1.0"), draws-(draws+1)/2
	Says(t, l.read("out.zarr/.zmetadata"), `"posterior/x/.zarray":{"zarr_format":2,"shape":[2,7001,300],"chunks":[1,3501,300]`, "sample_stats/diverging")
	Says(t, strings.Join(last[:3], ","), "2,7001,14002")
	Near(t, "Zarr's last value", math.Float64frombits(binary.LittleEndian.Uint64([]byte(chunk[8*(held*dim-1):]))), Must(strconv.ParseFloat(last[2+dim], 64))(t), 0)

	Says(t, l.run("coordinator export --format cells"), "cell,rank,converged", "\n0,1,true,true,converged,malt,")
	Says(t, l.refuses(2, "coordinator export -o maltgrid.db"), "the store itself")
	Says(t, l.refuses(2, "coordinator export --format zarr -o ."), "no part of an export")
	Says(t, l.refuses(2, "coordinator export --format zar -o x"), `did you mean "zarr"`)
	Says(t, l.refuses(2, "coordinator export -o absent/x.csv"), "cannot write absent/x.csv")
}

var awkwardNames = []string{"<script>alert(1)</script>", "=1+1", "a,b", "../x", "chain", "\x1b[2Jq\"uote", ".zattrs"}

func TestUsersNamesStayText(t *testing.T) {
	l := newLab(t)
	// A model of one's own may report any name at all.
	l.write("names.json", fmt.Sprintf(`{"Labels": ["%s"]}`, strings.NewReplacer("\x1b", `\u001b`, `"`, `\"`, "|", `","`).Replace(strings.Join(awkwardNames, "|"))))
	if printed := l.run("PACE=0s coordinator fit --target paced --dim 7 --data names.json"); strings.Contains(printed, "\x1b") {
		t.Error("an escape reached the terminal")
	}
	page := l.run("coordinator report -o -")
	if Says(t, page, "&lt;script&gt;alert(1)"); strings.Contains(page, "<script") {
		t.Error("a name became a script")
	}
	header := Must(csv.NewReader(strings.NewReader(l.run("coordinator export"))).Read())(t)
	if want := slices.Concat(awkwardNames[:1], []string{"'=1+1"}, awkwardNames[2:]); !slices.Equal(header[3:], want) {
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
	if Says(t, l.read("out.zarr/posterior/%2E.%2Fx/.zattrs"), `"long_name":"../x"`); arrays != len(awkwardNames) {
		t.Errorf("the posterior group holds %d arrays", arrays)
	}
}

func TestTheReportStandsAlone(t *testing.T) {
	l := newLab(t)
	l.run("coordinator sweep --target gaussian --dim 4 --sampler malt,hmc --gamma 1,2 --steps 2,4 --step-size 0.3,0.5,90")
	l.run("coordinator report")
	page := l.read("report.html")
	Says(t, page, "Best: cell", "coordinator fit --target gaussian --dim 4 --sampler", "Efficiency against trajectory length", "Acceptance against step size",
		"γ × L for malt at h = 0.5", "median and 90% interval", "trace, by draw", "share of ranks", "density", "autocorrelation")
	if strings.Contains(page, " src=") || strings.Contains(page, `href="/`) || strings.Contains(page, "NaN") {
		t.Error("the report refers to something outside it, or has a hole")
	}
	// A cell whose chains never moved can be drawn too.
	Says(t, l.run("coordinator report --cell 2 -o -"), "trace, by draw")
}

func TestTheReportStaysSmall(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	for _, size := range []string{"--dim 1000 --draws 200 --chains 8 --metric diag", "--dim 2 --draws 250000"} {
		l.run("coordinator fit --target gaussian --warmup 100 " + size)
		if page := l.run("coordinator report -o -"); len(page) > 5e6 || !strings.Contains(page, "autocorrelation") {
			t.Errorf("with %s the report has %d bytes", size, len(page))
		}
	}
}

func TestDiagnoseSaysWhatIsWrongWithAFile(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --dim 2 --draws 500")
	l.run("coordinator export --format stan-csv -o s.csv")
	stan, all := l.read("s_2.csv"), l.run("coordinator export")
	rows := stan[:strings.LastIndex(stan, "# \n#  Elapsed")]
	for content, says := range map[string]string{
		stan[:strings.Index(stan[9000:], "\n")+9005]: "may be truncated",
		stan[:strings.Index(stan[9000:], "\n")+9001]: "truncated: its comments promise 500 rows",
		rows[:len(rows)-4]:                           "truncated: row 500",
		strings.Replace(rows[:strings.LastIndex(rows[:len(rows)-1], "\n")+1], "= 500", "= 499", 1): "unequal length: s_1.csv has 500 draws and bad.csv has 499",
		strings.Replace(stan, "x.2", "y", 1): "other columns",
		"a,b\n1,2\n":                         "neither a .chain column",
	} {
		l.write("bad.csv", content)
		Says(t, l.refuses(2, "coordinator diagnose s_1.csv bad.csv"), "bad.csv", says)
	}
	Says(t, l.refuses(2, "coordinator diagnose", l.write("cut.csv", all[:strings.Index(all, "\n4,401,")+1])), "unequal length", "chain 4 of", "has 400")
}
