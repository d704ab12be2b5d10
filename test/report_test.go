//go:build unix

package test

import (
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTheReportStandsAlone(t *testing.T) {
	l := newLab(t)
	l.run("coordinator sweep --target gaussian --dim 4 --sampler malt,hmc --gamma 1,2 --steps 2,4 --step-size 0.3,0.5,90 --warmup 50 --draws 1000")
	l.run("coordinator report")
	page := l.read("report.html")
	Says(t, page, "Best: cell", "coordinator fit --target gaussian --dim 4 --sampler",
		"Efficiency against trajectory length", "Acceptance against step size",
		"γ × L for malt at h = 0.5", "its median and its 90% interval", "trace, by draw", "share of ranks", "density", "autocorrelation")
	if strings.Contains(page, " src=") || strings.Contains(page, `href="/`) || strings.Contains(page, "NaN") {
		t.Error("the report refers to something outside it, or has a hole")
	}
	// A cell whose chains never moved can be drawn too.
	Says(t, l.run("coordinator report --cell 2 -o -"), "trace, by draw")
}
