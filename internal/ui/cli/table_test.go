package cli

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rivo/uniseg"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestWideCharactersAreAligned(t *testing.T) {
	var p page
	p.table(shown.Table{Header: []string{"parameter", "mean"}, Rows: [][]string{{"年齢の二乗", "1.5"}, {"e\u0301", "-10.25"}}})
	checkLines(t, p.String(), "parameter     mean", "年齢の二乗     1.5", "e\u0301           -10.25")
}

func TestEveryTableFitsAndKeepsEveryCell(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		table := shown.Table{Header: []string{"parameter"}, Rows: [][]string{{strings.Repeat("齢x", 1+random.IntN(25))}}}
		for range 1 + random.IntN(15) {
			table.Header = append(table.Header, "ESS bulk")
			table.Rows[0] = append(table.Rows[0], "-0."+strings.Repeat("7", random.IntN(9))+string(rune('a'+len(table.Header))))
		}
		var p page
		p.table(table)
		Says(t, p.String(), table.Rows[0]...)
		for line := range strings.SplitSeq(p.String(), "\n") {
			if uniseg.StringWidth(line) > usualWidth {
				t.Fatalf("a line is too wide:\n%s", p.String())
			}
		}
	}
}
