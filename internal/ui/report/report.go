// Package report renders runs as HTML: one self-contained file, or the pages of the live dashboard.
package report

import (
	"cmp"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"
	"sync"

	"github.com/maltgrid/maltgrid/internal/coordinator/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// What a page shows at most, which keeps it under 5 MB whatever the run.
const (
	mostRows     = 2000
	mostWarnings = 30
)

var (
	//go:embed assets/*.html
	pages embed.FS
	//go:embed assets/style.css
	style string
	//go:embed assets/live.js
	script string
)

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"style":   func() template.CSS { return template.CSS(style) },
		"script":  func() template.JS { return template.JS(script) },
		"percent": func(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) },
		"join":    strings.Join,
	}).ParseFS(pages, "assets/*.html"))
})

// Policy returns the Content-Security-Policy under which the pages work and nothing else does.
func Policy() string {
	sum := sha256.Sum256([]byte(script))
	return "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; script-src 'sha256-" +
		base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// A frame is what every page has.
type frame struct {
	Title string
	// Served pages have links. Those that are Changing refresh themselves.
	Served, Changing bool
}

type runPage struct {
	frame
	Run                          *shown.Run
	Cell                         *shown.Cell
	Warnings                     []string
	Cells, Functions, Parameters table
	Sweep                        []figure
	Intervals                    template.HTML
	Scaled                       bool
	Panels                       []panel
	PlottedChains                int
}

// A table is a shown.Table cut to length.
type table struct {
	shown.Table
	Omitted int
	// Failing marks the rows that call for attention.
	Failing []bool
}

func newTable(t shown.Table, failing func(row int) bool) table {
	cut := table{Table: t, Omitted: max(0, len(t.Rows)-mostRows)}
	cut.Rows = t.Rows[:len(t.Rows)-cut.Omitted]
	for row := range cut.Rows {
		cut.Failing = append(cut.Failing, failing(row))
	}
	return cut
}

// A figure is a plot with its heading and a line on how to read it.
type figure struct {
	Title, Caption string
	SVG            template.HTML
}

// Run writes the page of a run, with the draws of one cell. A served page belongs to the dashboard.
func Run(ctx context.Context, w io.Writer, stored *snapshot.Run, run *shown.Run, cell int, served bool) (err error) {
	c, ranked := &run.Cells[cell], run.Ranked()
	p := runPage{frame: frame{"Run " + run.ID, served, served && run.State == shown.Running}, Run: run, Cell: c, Warnings: run.Warnings}
	if extra := len(p.Warnings) - mostWarnings; extra > 0 {
		p.Warnings = append(p.Warnings[:mostWarnings:mostWarnings], fmt.Sprintf("and %d more: summary --json has them all.", extra))
	}
	p.Cells = newTable(run.CellTable(), func(row int) bool { return len(ranked[row].Problems) > 0 && !ranked[row].Trusted })
	p.Functions = newTable(run.FunctionTable(), func(int) bool { return false })

	order := shown.WorstFirst(c.Parameters)
	listed := c.Parameters
	if len(listed) > mostIntervals {
		listed = nil
		for _, j := range order {
			listed = append(listed, c.Parameters[j])
		}
	}
	p.Parameters = newTable(shown.ParameterTable(listed), func(row int) bool { return !listed[row].Passes() })
	var sweepErr, intervalErr error
	p.Sweep, sweepErr = sweepFigures(run)
	p.Intervals, p.Scaled, intervalErr = intervals(listed)
	p.Panels, p.PlottedChains, err = panels(ctx, stored.Source(cell), order)
	if err := cmp.Or(sweepErr, intervalErr, err); err != nil {
		return err
	}
	return templates().ExecuteTemplate(w, "run.html", p)
}

// Index writes the dashboard's list of runs and workers.
func Index(w io.Writer, runs []shown.Status, workers []shown.Worker) error {
	return templates().ExecuteTemplate(w, "index.html", struct {
		frame
		Runs    []shown.Status
		Workers []shown.Worker
	}{frame{"Runs", true, true}, runs, workers})
}

// Login writes the page that asks for the token.
func Login(w io.Writer) error {
	return templates().ExecuteTemplate(w, "login.html", frame{Title: "Token needed"})
}
