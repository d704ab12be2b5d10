package table_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAColumnThatIsQuotedThroughoutIsText(t *testing.T) {
	for name, content := range map[string]string{
		"write.csv":   "\"\",\"y\",\"gr\"\n\"1\",4,\"K\"\n\"2\",5,\"1\"\n\"3\",6,NA\n\"4\",7,\"2\"\n",
		"write.csv2":  "\"y\";\"gr\"\n4,5;\"K\"\n5;\"1\"\n6;NA\n7;\"2\"\n",
		"write.table": "\"y\" \"gr\"\n\"1\" 4 \"K\"\n\"2\" 5 \"1\"\n\"3\" 6 NA\n\"4\" 7 \"2\"\n",
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, content, wanted)
			Says(t, describe(got), "{gr 2 [2 0 NaN 1] [1 2 K] <nil>}")
			Says(t, said(got), "quotes it throughout", "warnings []")
		})
	}
}

func TestQuotedNumbersAloneStayNumbers(t *testing.T) {
	Says(t, describe(read(t, "y,x\n4,\"1\"\n5,\"2.5\"\n", wanted)), "{x 0 [1 2.5] [] <nil>}")
}

func TestQuotesThatDoNotMarkTextExcuseNothing(t *testing.T) {
	for rows, want := range map[string]string{
		`"4","K" "5","1"`:                  "is not a number",
		`4,"K" 5,1`:                        "is not a number",
		`4,"$1,200" 5,"$1,300" 6,"$2,000"`: "is not a plain number",
		`4,"1,200,000" 5,"12"`:             "thousands separator",
		`4,"2024-01-02" 5,"2024-01-03" 6,"2024-01-04" 7,"soon"`: "is not a date",
	} {
		Fails(t, read(t, "y,x\n"+strings.ReplaceAll(rows, " ", "\n")+"\n", wanted).Column("x").Problem, want)
	}
}

func TestAQuotedMeasurementWithAMistypedCellGetsAWarning(t *testing.T) {
	content := "y,x\n0,\"1.O\"\n"
	for i := range 20 {
		content += fmt.Sprintf("%d,\"%d.5\"\n", i, i)
	}
	Says(t, strings.Join(read(t, content, wanted).Column("x").Warnings, "\n"), "21 categories", `"1.O" in row 1 (line 2)`)
}
