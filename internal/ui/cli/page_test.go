package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// checkLines requires text to be exactly these lines.
func checkLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	want := ""
	for _, line := range lines {
		want += line + "\n"
	}
	if text != want {
		t.Errorf("got\n%s\nwant\n%s", text, want)
	}
}

func TestATableAlignsWordsLeftAndNumbersRight(t *testing.T) {
	var p page
	p.table(shown.Table{
		Header: []string{"parameter", "γ", "verdict"},
		Rows:   [][]string{{"größe", "1.25", "ok"}, {"a\x1b[2J", "2", ""}},
	})
	checkLines(t, p.String(),
		"parameter     γ  verdict",
		"größe      1.25  ok",
		"a [2J         2",
	)
}

func TestOfManyParametersOnlyTheWorstAreShown(t *testing.T) {
	all := slices.Repeat([]shown.Parameter{{Name: "sound", Rhat: 1}}, 100)
	all = append(all, shown.Parameter{Name: "stuck", Rhat: 2})
	var p page
	p.parameters(all)
	Says(t, p.String(), "ESS tail\nstuck", "the 20 of 101 parameters that mixed worst")
	if others := strings.Count(p.String(), "sound"); others != 19 {
		t.Errorf("%d other parameters are shown", others)
	}
}

func TestManyWarningsAreCutShort(t *testing.T) {
	var p page
	p.warnings(slices.Repeat([]string{"beware"}, 23))
	want := append(slices.Repeat([]string{"Warning: beware"}, 20), "… and 3 more warnings, which --json has.")
	checkLines(t, p.String(), want...)
}

func TestStatusSaysWhatIsWrongWithAWorker(t *testing.T) {
	workers := []shown.Worker{
		{Name: "sound"},
		{Name: "slow", Straggler: "half speed"},
		{Name: "old", TooOld: "run 3 needs more"},
		{Name: "both", Straggler: "half speed", TooOld: "run 3 needs more"},
	}
	var p page
	p.status(&shown.Run{Workers: workers})
	Says(t, p.String(), `
worker busy slots vectors runs
sound     0     0
slow      0     0              straggler: half speed
old       0     0              too old: run 3 needs more
both      0     0              straggler: half speed; too old: run 3 needs more
`)
}
