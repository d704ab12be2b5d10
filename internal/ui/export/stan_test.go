package export

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func withoutComments(file []byte) (table []byte) {
	for line := range strings.Lines(string(file)) {
		if !strings.HasPrefix(line, "#") {
			table = append(table, line...)
		}
	}
	return table
}

func TestStanCSVHasAFileForEachSurvivingChain(t *testing.T) {
	s := sample{parameters: []string{"log(dose)", "m[1,2]"}, blocks: [][]int{{3}, {1}, {1, 4}}, failed: []int{1}}
	files := unzip(t, s.export(t, StanCSV))
	if names := slices.Sorted(maps.Keys(files)); !slices.Equal(names, []string{"chain_1.csv", "chain_3.csv"}) {
		t.Fatalf("the files are %q", names)
	}
	file := files["chain_3.csv"]
	sameText(t, withoutComments(file), `lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,log_dose,m.1.2
-1,0.75,0.2,0,1000000,0,0.25,3011,3012
-2,0.75,0.2,0,1000001,1,1.25,3021,3022
-3,0.75,0.2,0,1000002,1,2.25,3031,3032
`)
	Says(t, string(file),
		"the malt sampler", "gamma 1.5, 8 steps",
		"num_samples = 6\n", "num_warmup = 100\n", "thin = 2\n", "The metric was diag_e.", "# id = 3\n",
		`# Column log_dose is "log(dose)"`,
		"0.500 seconds (Warm-up)", "1.500 seconds (Sampling)", "2.000 seconds (Total)")
}

// cmdstanpy reads these lines by their position, and takes any other metric to be followed by its entries.
func TestStanCSVHasTheAdaptationBlockOfAUnitMetric(t *testing.T) {
	file := unzip(t, sample{parameters: []string{"a"}, blocks: [][]int{{1}}}.export(t, StanCSV))["chain_1.csv"]
	Says(t, string(file), " metric = unit_e\n",
		"energy__,a\n# Adaptation terminated\n# Step size = 0.2\n# No free parameters for unit metric\n-1,")
}

func TestStanCSVNamesSomeWarmupEvenIfThereWasNone(t *testing.T) {
	records, run := sample{parameters: []string{"a"}, blocks: [][]int{{1}}}.load(t)
	records.Plan.Warmup = 0
	var out bytes.Buffer
	Check(t, Write(&out, Options{Format: StanCSV}, records, run, 0))
	Says(t, string(unzip(t, out.Bytes())["chain_1.csv"]), "There was no warm-up", "num_warmup = 2\n", "save_warmup = 0\n")
}

func TestStanCSVTakesTheTreeDepthFromItsStatistic(t *testing.T) {
	s := sample{parameters: []string{"a"}, statistics: []string{"other", "tree_depth"}, blocks: [][]int{{1, 2}, {2}}}
	file := unzip(t, s.export(t, StanCSV))["chain_1.csv"]
	sameText(t, withoutComments(file), `lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,a
-1,0.75,0.2,1012.5,1000000,0,0.25,1011
-2,0.75,0.2,1022.5,1000001,1,1.25,1021
`)
}

func TestStanNamesAreDistinctIdentifiers(t *testing.T) {
	columns, comments := stanNames([]string{"a_b", "a:b", "a.b[1]", "a.b[2]", "(Intercept)", "2x", "γ", "lp__", "z[0]"}, plainSyntax)
	want := []string{"a_b", "a_b_2", "a_b_3.1", "a_b_3.2", "Intercept", "x2x", "x", "lp", "z_0"}
	if !slices.Equal(columns, want) {
		t.Errorf("got %q, want %q", columns, want)
	}
	sameText(t, []byte(comments), `# Column a_b_2 is "a:b"
# Column a_b_3 is "a.b"
# Column Intercept is "(Intercept)"
# Column x2x is "2x"
# Column x is "γ"
# Column lp is "lp__"
# Column z_0 is "z[0]"
`)
}
