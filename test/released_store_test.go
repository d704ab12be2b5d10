//go:build unix

package test

import (
	"archive/zip"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
	"github.com/maltgrid/maltgrid/internal/ui/export"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A release is the folder of what its own programs made.
type release string

const (
	firstRelease  release = "testdata/first-release"  // store format 1
	secondRelease release = "testdata/second-release" // store format 2
)

var releases = []release{firstRelease, secondRelease}

func (r release) file(t testing.TB, name string) string {
	return string(Must(os.ReadFile(filepath.Join(string(r), name)))(t))
}

// A releasedRun is a run in a release's runs.db.gz, with what the release printed for it.
type releasedRun struct {
	ID, About string
	Summary   map[string]jsonValue
	Exports   []releasedExport
	// Answers has what other commands printed, by command.
	Answers map[string]jsonValue
	// ResumeDraws is the --draws with which the release resumed the run, or 0 if it just finished it.
	ResumeDraws  int         `json:"resume_draws"`
	ResumedState shown.State `json:"resumed_state"`
	Resumed      []releasedExport
}

type releasedExport struct {
	Cell   int
	Format export.Format
	SHA256 string
}

// A jsonValue is whatever encoding/json makes of a value whose shape is not known beforehand.
type jsonValue = any

func (r release) runs(t testing.TB) []releasedRun {
	return parse[[]releasedRun](t, r.file(t, "runs.json"))
}

// unpackReleasedStore makes the fixture the lab's store, and returns its bytes.
func (l *lab) unpackReleasedStore(r release) string {
	packed := strings.NewReader(r.file(l, "runs.db.gz"))
	content := string(Must(io.ReadAll(Must(gzip.NewReader(packed))(l)))(l))
	l.write("maltgrid.db", content)
	return content
}

// metricComments matches the three comments on the metric in Stan CSV. Its groups are the metric, and the text between them.
var metricComments = regexp.MustCompile(
	`(?s)# The metric was (\w+)\.[^\n]*\n(.*?)metric = unit_e(.*?)# No free parameters for unit metric`)

// withReleasedComments words those as the release did, which cmdstanpy could not read. No other byte may differ.
func withReleasedComments(stanCSV string) string {
	return metricComments.ReplaceAllString(stanCSV, "${2}metric = ${1}${3}# The metric's entries are not exported")
}

// exportDigest returns the SHA-256 of an export. For a folder it covers each file's path and content, in order of path.
func (l *lab) exportDigest(id string, of releasedExport) string {
	content := l.exported(id, of.Cell, of.Format)
	if !of.Format.ManyFiles() {
		return fmt.Sprintf("%x", sha256.Sum256([]byte(content)))
	}
	files := l.unzip(content)
	digest := sha256.New()
	for _, path := range slices.Sorted(maps.Keys(files)) {
		if of.Format == export.StanCSV {
			files[path] = withReleasedComments(files[path])
		}
		digest.Write([]byte(path + "\n" + files[path]))
	}
	return hex.EncodeToString(digest.Sum(nil))
}

// unzip returns the content of each file in an archive, by its path.
func (l *lab) unzip(archive string) map[string]string {
	files := map[string]string{}
	entries := Must(zip.NewReader(strings.NewReader(archive), int64(len(archive))))(l)
	for _, entry := range entries.File {
		files[entry.Name] = string(Must(fs.ReadFile(entries, entry.Name))(l))
	}
	return files
}

func (l *lab) exportsAsReleased(run releasedRun, exports []releasedExport) {
	l.Helper()
	for _, want := range exports {
		if l.exportDigest(run.ID, want) != want.SHA256 {
			l.Errorf("run %s (%s): the %s export of cell %d is not the release's", run.ID, run.About, want.Format, want.Cell)
		}
	}
}

// prose names the fields that hold sentences, which a later release may word better.
var prose = []string{"verdict", "recommended", "warnings", "problems"}

// keeps requires got to hold everything that want does. Numbers that are computed afresh may differ by rounding.
func keeps(t testing.TB, path string, got, want jsonValue) {
	t.Helper()
	const rounding = 1e-9
	// The releases took r_eff from unsplit chains, which the loo package no longer does. The tests against R hold its value.
	const corrected = "r_eff"
	switch want := want.(type) {
	case map[string]jsonValue:
		object, _ := got.(map[string]jsonValue)
		for _, key := range slices.Sorted(maps.Keys(want)) {
			if value, present := object[key]; !present {
				t.Errorf("%s.%s is gone", path, key)
			} else if !slices.Contains(prose, key) && key != corrected {
				keeps(t, path+"."+key, value, want[key])
			}
		}
	case []jsonValue:
		list, _ := got.([]jsonValue)
		if len(list) != len(want) {
			t.Errorf("%s has %d entries, and had %d", path, len(list), len(want))
			return
		}
		for i := range want {
			keeps(t, fmt.Sprintf("%s[%d]", path, i), list[i], want[i])
		}
	case float64:
		number, isNumber := got.(float64)
		if !isNumber || math.Abs(number-want) > rounding*math.Abs(want) {
			t.Errorf("%s is %v, and was %v", path, got, want)
		}
	default:
		if got != want {
			t.Errorf("%s is %v, and was %v", path, got, want)
		}
	}
}

// readsAsReleased requires the summary and every export of a run to be the release's.
func (l *lab) readsAsReleased(run releasedRun) {
	l.Helper()
	keeps(l, "run "+run.ID, parse[jsonValue](l, l.run("coordinator summary --json "+run.ID)), run.Summary)
	l.exportsAsReleased(run, run.Exports)
	for command, want := range run.Answers {
		keeps(l, command, parse[jsonValue](l, l.run("coordinator --json "+command)), want)
	}
}

func TestAReleasedStoreOpensWholeAndReadingLeavesItUntouched(t *testing.T) {
	l := newLab(t)
	for _, r := range releases {
		before := l.unpackReleasedStore(r)
		for _, run := range r.runs(t) {
			l.readsAsReleased(run)
		}
		l.run("coordinator list")
		l.run("coordinator report 8")
		if l.read("maltgrid.db") != before {
			t.Errorf("reading changed the store in %s", r)
		}
	}
}

func TestEveryReleasedRunResumes(t *testing.T) {
	t.Parallel()
	for _, r := range releases {
		t.Run(filepath.Base(string(r)), func(t *testing.T) {
			l := newEarlyLab(t)
			l.unpackReleasedStore(r)
			l.resumesAsReleased(r.runs(t))
		})
	}
}

func (l *lab) resumesAsReleased(runs []releasedRun) {
	for _, run := range runs {
		// The stored library is for the platform that made the fixture.
		if run.About == "a Stan model" && (runtime.GOOS != "linux" || runtime.GOARCH != "amd64") {
			continue
		}
		command := "PACE=0s coordinator resume --json " + run.ID
		if run.ResumeDraws > 0 {
			command += fmt.Sprint(" --draws ", run.ResumeDraws)
		}
		status := 0
		if run.ResumedState == shown.Failed {
			status = 1
		}
		printed := l.start(command).exits(status)
		if strings.HasPrefix(run.About, "a cross-validation") {
			printed = l.run("coordinator status --json " + run.ID) // resume prints the result of the folds
		}
		resumed := parse[*shown.Run](l, printed)
		if best := resumed.Best(); resumed.State != run.ResumedState || best.Draws != best.Goal || best.Draws < run.ResumeDraws {
			l.Errorf("run %s (%s) is %s, with %d draws", run.ID, run.About, resumed.State, best.Draws)
		}
		// Other processors round differently, so they go on to other draws of the same posterior.
		if strings.HasPrefix(vec.Path(), "avx") {
			l.exportsAsReleased(run, run.Resumed)
		}
	}
}

// The delays straddle the first write of a resume, which is the migration. Package store tests every point within that write.
func TestKillsAroundTheMigrationLoseNothing(t *testing.T) {
	l := newLab(t)
	runs := firstRelease.runs(t)
	finished, interrupted := runs[1], runs[10]
	for delay := 8 * time.Millisecond; ; delay += delay / 2 {
		released := l.unpackReleasedStore(firstRelease)
		resuming := l.start("coordinator resume --workers 0 " + interrupted.ID)
		time.Sleep(delay)
		resuming.kill()
		l.exportsAsReleased(finished, finished.Exports[:1])
		l.exportsAsReleased(interrupted, interrupted.Exports[:1])
		if l.read("maltgrid.db") != released {
			break
		}
	}
	for _, run := range []releasedRun{finished, interrupted} {
		l.readsAsReleased(run)
	}
}

// This older fixture holds a finished regression, and a tuned sweep that was killed in warm-up.
func TestALengthenedReleasedRunKeepsItsDrawsAndItsPosterior(t *testing.T) {
	l := newLab(t)
	l.write("maltgrid.db", string(Must(os.ReadFile("testdata/format-1.db"))(t)))
	want := parse[*shown.Run](t, string(Must(os.ReadFile("testdata/format-1.json"))(t))).Cells[0]
	l.run("coordinator export 1 -o draws.csv")
	fresh := parse[diagnose.Report](t, l.run("coordinator diagnose --json draws.csv")).Parameters
	if got := l.report("summary 1").Cells[0]; !reflect.DeepEqual(got.Parameters, want.Parameters) || got.Gradients != want.Gradients || got.Acceptance != want.Acceptance {
		t.Errorf("the summary has changed: %+v", got)
	}
	longer := l.report("resume 1 --draws 3000").Cells[0]
	for j, p := range want.Parameters {
		Near(t, "the mean of the stored "+p.Name, fresh[j].Mean, float64(p.Mean), 1e-12)
		Near(t, "the mean of the lengthened "+p.Name, longer.Parameters[j].Mean, float64(p.Mean), 4*float64(p.MCSEMean))
	}
	if firstChain, _, _ := strings.Cut(l.read("draws.csv"), "\n2,1,"); !strings.HasPrefix(l.run("coordinator export 1"), firstChain) {
		t.Error("lengthening changed the stored draws")
	}
}
