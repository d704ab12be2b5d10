package table_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAStrayByteGetsAWarningThatNamesItsPlace(t *testing.T) {
	for _, c := range []struct {
		rows string
		want []string
	}{
		{"1,Zürich\n2,Zürich\xa0\n", []string{"Zürich"}},
		{"1,Zürich\n2,Z\xfcrich\n", []string{"Zürich"}},
		{"1,Côte d’Or\n2,Côte d\x92Or\n", []string{"Côte d’Or"}},
		{"1,Bern\n2,\xa0Bern\n", []string{"Bern"}},
		{"1,Bern\n2,Bern\x92\n", []string{"Bern", "Bern’"}},
		{"é,Bern\n2,Zürich\x92\n", []string{"Bern", "Zürich’"}},
	} {
		town := read(t, "y,town\n"+c.rows, wanted).Column("town")
		if !slices.Equal(town.Levels, c.want) {
			t.Errorf("%q has the levels %q, want %q", c.rows, town.Levels, c.want)
		}
		Says(t, strings.Join(town.Warnings, "\n"), `row 2 (line 3), column "town"`, "not UTF-8")
	}
}

func TestAFileInWindows1252ThroughoutGetsNoWarning(t *testing.T) {
	// The bytes of ß“ happen to be a character of UTF-8.
	town := read(t, "y,town\n1,Z\xfcrich\n2,\x84gro\xdf\x93\n", wanted).Column("town")
	if !slices.Equal(town.Levels, []string{"„groß“", "Zürich"}) || len(town.Warnings) > 0 {
		t.Errorf("the levels are %q, and the warnings %q", town.Levels, town.Warnings)
	}
}

func TestAFittedLevelWithAStrayByteKeepsItsName(t *testing.T) {
	fitted := &table.Column{Name: "town", Kind: table.Text, Levels: []string{"Zürich", "ZÃ¼rich\u00a0"}}
	options := table.Options{Needed: []string{"town"}, Kinds: []*table.Column{fitted}}
	town := read(t, "y,town\n1,Zürich\n2,Zürich\xa0\n", options).Column("town")
	if got := town.Levels[int(town.Values[1])]; got != fitted.Levels[1] {
		t.Errorf("the level is %q, want %q", got, fitted.Levels[1])
	}
}
