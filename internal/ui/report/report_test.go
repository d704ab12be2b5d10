package report

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// renderRegression renders a finished run, with markup in place of its model's description.
func renderRegression(t *testing.T, medium Medium) string {
	path := filepath.Join(Root(), "test", "testdata", "format-1.db")
	db := Must(store.Open(path, store.Options{ReadOnly: true}))(t)
	defer db.Close()
	records := Must(snapshot.Load(db, "1"))(t)
	run := Must(verdict.Run(t.Context(), records, verdict.Status(records), shown.View{Fresh: true}, summary.New()))(t)
	run.Model = "y ~ <b>x</b>"
	var page strings.Builder
	Check(t, Run(t.Context(), &page, records, run, 0, medium))
	return page.String()
}

func TestAReportStandsAlone(t *testing.T) {
	page := renderRegression(t, File)
	Says(t, page, "y ~ &lt;b&gt;x&lt;/b&gt;", "<td>armtreated</td>", "<h3>armtreated</h3>",
		"90% interval", "trace, by draw", "share of ranks", ">density<", "autocorrelation, by lag")
	for _, unwanted := range []string{"<script", "<a ", "<?xml"} {
		if strings.Contains(page, unwanted) {
			t.Errorf("the report holds %s", unwanted)
		}
	}
}

// A column of the grid of cards is too narrow for the table, and would cut off its verdicts.
func TestTheChecksAreNotAmongTheCards(t *testing.T) {
	checks := []shown.Check{{Name: "slope of armtreated:week by patient"}}
	page := runPage{Run: &shown.Run{Cells: make([]shown.Cell, 1)}, Cell: new(shown.Cell)}
	page.Checks = newTable(shown.CheckTable(checks), func(int) bool { return true })
	var html strings.Builder
	Check(t, templates().ExecuteTemplate(&html, "run.html", page))
	_, section, _ := strings.Cut(html.String(), "<h2>Predictive checks</h2>")
	beforeCards, _, _ := strings.Cut(section, `<div class="cards">`)
	Says(t, beforeCards, "<td>slope of armtreated:week by patient</td>", "<td>fails</td>")
}

func TestThePolicyAdmitsTheDashboardsScript(t *testing.T) {
	page := renderRegression(t, Dashboard)
	Says(t, page, `href="/api/v1/runs/1/export?format=csv&amp;cell=0"`)
	_, rest, _ := strings.Cut(page, "<script>")
	served, _, _ := strings.Cut(rest, "</script>")
	digest := sha256.Sum256([]byte(served))
	Says(t, Policy(), "script-src 'sha256-"+base64.StdEncoding.EncodeToString(digest[:])+"'")
}

func TestWorkersInTroubleAreMarked(t *testing.T) {
	var page strings.Builder
	Check(t, Index(&page, nil, []shown.Worker{
		{Name: "well", Slots: 4, Busy: 3, SIMD: "avx2", Runs: []string{"builtin", "stan"}},
		{Name: "slow", Straggler: "silent for 9 s"},
		{Name: "old", TooOld: "run 1 needs <x>"},
		{Name: "both", Straggler: "silent for 9 s", TooOld: "run 1 needs y"},
	}))
	const idle = "<td>0 of 0</td><td></td><td></td>"
	Says(t, strings.ReplaceAll(page.String(), ` class="words"`, ""),
		`<tr><td>well</td><td>3 of 4</td><td>avx2</td><td>builtin, stan</td><td></td></tr>`,
		`<tr class="failing"><td>slow</td>`+idle+`<td>straggler: silent for 9 s</td></tr>`,
		`<tr class="failing"><td>old</td>`+idle+`<td>too old: run 1 needs &lt;x&gt;</td></tr>`,
		`<tr class="failing"><td>both</td>`+idle+`<td>straggler: silent for 9 s; too old: run 1 needs y</td></tr>`)
}

func TestASweepHasAHeatMapForEachStepSize(t *testing.T) {
	run := new(shown.Run)
	for _, h := range []float64{0.2, 0.1} {
		for _, setting := range [][2]float64{{1, 8}, {2, 8}, {1, 4}} {
			gamma, steps := setting[0], setting[1]
			run.Cells = append(run.Cells, shown.Cell{
				Requested: shown.Config{Gamma: sampler.Fixed(gamma), Steps: sampler.Fixed(steps), StepSize: sampler.Fixed(h)},
				Sampler:   sampler.MALT, Gamma: shown.Number(gamma), Steps: shown.Number(steps), StepSize: shown.Number(h),
				Acceptance: 0.8, SummaryDraws: 100, Converged: gamma == 1, ESSPerGradient: shown.Number(h / gamma),
			})
		}
	}
	figures := Must(sweepFigures(run))(t)
	var titles []string
	for _, f := range figures {
		titles = append(titles, f.Title)
	}
	want := []string{
		"Efficiency against trajectory length", "Acceptance against step size", "Efficiency against step size",
		"γ × L for malt at h = 0.1", "γ × L for malt at h = 0.2",
	}
	if !slices.Equal(titles, want) {
		t.Fatalf("the figures are %q, want %q", titles, want)
	}
	Says(t, string(figures[3].SVG), ">0.1<", ">(0.05)<")

	run.Cells = run.Cells[:2] // They differ only in γ.
	for _, f := range Must(sweepFigures(run))(t) {
		t.Errorf("%q is plotted over a single value", f.Title)
	}
}

func TestDrawsThatAreNotFiniteAreNotPlotted(t *testing.T) {
	draws := [][]float64{{0, 0, 0}, {1, math.NaN(), 2}, {1, 1e200, 2}}
	source := summary.Source{
		Names:  []string{"constant", "undefined", "huge"},
		Chains: []int{0},
		Draws:  3,
		Read: func(dst [][]float64, _, j int) error {
			copy(dst[0], draws[j])
			return nil
		},
	}
	var plots []int
	for _, p := range Must(panels(t.Context(), source, []int{0, 1, 2}, [][]int{{1}}))(t) {
		plots = append(plots, len(p.Plots))
	}
	if want := []int{4, 0, 0}; !slices.Equal(plots, want) {
		t.Errorf("the panels have %v plots, want %v", plots, want)
	}
}

func TestTicksAreRound(t *testing.T) {
	for span, want := range map[[2]float64]string{
		{0, 1}:       "[0 0.2 0.4 0.6 0.8 1]",
		{-0.05, 0.3}: "[0 0.1 0.2 0.3]",
		{-12, 13}:    "[-10 -5 0 5 10]",
	} {
		var labels []string
		for _, tick := range roundTicks(span[0], span[1]) {
			labels = append(labels, tick.Label)
		}
		if got := fmt.Sprint(labels); got != want {
			t.Errorf("the ticks over %v are %s, want %s", span, got, want)
		}
	}
}
