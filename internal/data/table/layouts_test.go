package table_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// said returns all the notes and warnings on a table and its columns.
func said(t *table.Table) string {
	all := t.Remarks
	for _, c := range t.Columns {
		all.Add(c.Remarks)
	}
	return fmt.Sprintf("notes %q warnings %q", all.Notes, all.Warnings)
}

const nothing = "notes [] warnings []"

func read(t *testing.T, content string, options table.Options) *table.Table {
	t.Helper()
	return Must(table.Read(strings.NewReader(content), options))(t)
}

func TestRowNamesAsWriteTableWritesThem(t *testing.T) {
	want := describe(read(t, clean, wanted))
	for _, delimiter := range []string{" ", "\t", ",", ";"} {
		content := eachLine(func(i int, line string) string {
			if i > 0 {
				line = fmt.Sprintf(`"%d",%s`, i, line)
			}
			return strings.ReplaceAll(line, ",", delimiter)
		})
		got := read(t, content, wanted)
		if describe(got) != want {
			t.Errorf("with %q it reads as\n%s", delimiter, describe(got))
		}
		Says(t, said(got), "row labels")
	}
}

// The numbers are R's as.numeric(as.Date(…)).
func TestDatesAreDaysSince1970(t *testing.T) {
	for cells, want := range map[string]string{
		"2024-01-01;2024-02-29;1969-12-31":                            "[19723 19782 -1]",
		"2024/1/1;2024/2/29;NA;2024/3/1":                              "[19723 19782 NaN 19783]",
		"1.1.2024;29.2.2024;01.03.2024":                               "[19723 19782 19783]",
		"01/01/2024;29/02/2024;01/03/2024":                            "[19723 19782 19783]",
		"01/01/2024;03/01/2024;02/29/2024":                            "[19723 19783 19782]",
		"01jan2024;29-Feb-2024;1 March 2024":                          "[19723 19782 19783]",
		"2024-01-01T12:00:00Z;2024-01-01 6:00 PM;2024-01-01 08:00+02": "[19723.5 19723.75 19723.25]",
	} {
		got := read(t, "y;x\n1;"+strings.ReplaceAll(cells, ";", "\n1;")+"\n", wanted)
		Check(t, got.Column("x").Problem)
		Says(t, fmt.Sprint(got.Column("x").Values), want)
		Says(t, said(got), "days since 1970-01-01")
	}
}

func TestTimesAreNumbersOfDays(t *testing.T) {
	got := read(t, "y,x\n1,6:00:00\n2,12:00:00\n3,36:00:00\n", wanted)
	Says(t, describe(got), "{x 0 [0.25 0.5 1.5] [] <nil>}")
	Says(t, said(got), "as numbers of days")
}

func TestDoubtfulDatesAreNamed(t *testing.T) {
	for cells, says := range map[string]string{
		"03/04/2024;05/06/2024;07/08/2024":            `"03/04/2024" is ambiguous`,
		"13/04/2024;04/14/2024;07/08/2024":            "has the month first",
		"2024-01-01;2024-01-02;07/08/2024":            "written in another way",
		"2024-01-01;2024-01-02;2024-01-03;2024-02-30": `"2024-02-30" is not a date`,
		"1.5;2.5;2024-05-01":                          "is a date or a time, though",
	} {
		content := "y;x\n1;" + strings.ReplaceAll(cells, ";", "\n1;") + "\n"
		Fails(t, problem(strings.NewReader(content), wanted), says)
	}
}

func TestRowsThatSumUpOthers(t *testing.T) {
	const body = "g,y,x\na,1,2.5\nb,2,1\nc,4,3\nd,3,2\ne,5,7\n"
	for _, c := range []struct{ content, says, skipped string }{
		{content: body, says: nothing, skipped: "[]"},
		{content: body + "Grand Total,15,15.5\n", says: "row 6 (line 7) is labelled", skipped: "[5]"},
		{content: body + ",15,15.5\n", says: "row 6 (line 7) holds the totals", skipped: "[]"},
		{content: body + "Mean,3,3.1\n", says: "as if it summed up", skipped: "[]"},
		{content: "g,y,x\na,1,2\nb,2,1\nSubtotal,3,3\nc,4,3\nd,3,2\nSubtotal,7,5\n", says: "row 3 (line 4)", skipped: "[]"},
		{content: "g,y,x\ntotal,1,2\npartial,2,1\ntotal,4,3\npartial,3,2\npartial,6,1\ntotal,2,2\n", says: nothing, skipped: "[]"},
	} {
		got := read(t, c.content, table.Options{Needed: []string{"y", "x"}})
		Says(t, said(got), c.says)
		Says(t, fmt.Sprint(got.Skipped), c.skipped)
	}
}

func TestTheUsersTokensReplaceTheUsualOnes(t *testing.T) {
	options := table.Options{All: true, Missing: []string{"-99", "refused"}}
	got := describe(read(t, "y,g\n1,NA\n-99.0,EU\nrefused,refused\n,EU\n", options))
	Says(t, got, "{y 0 [1 NaN NaN NaN]", "{g 2 [1 0 NaN 0] [EU NA]")
}

func TestARegionCalledNAIsPointedOut(t *testing.T) {
	Says(t, said(read(t, "y,g\n1,NA\n2,EU\n3,APAC\n4,EU\n", wanted)), "holds text", "--na ''")
	Says(t, said(read(t, "y,g\n1,NA\n2,low\n3,high\n4,low\n", wanted)), nothing)
}

// A madeUp file has no end. It counts the bytes that are read.
type madeUp struct {
	line    func(row int) string
	rows    int
	pending string
	read    int
}

func (m *madeUp) Read(p []byte) (int, error) {
	if m.pending == "" {
		m.pending = m.line(m.rows)
		m.rows++
	}
	n := copy(p, m.pending)
	m.pending = m.pending[n:]
	m.read += n
	return n, nil
}

func TestAGuessedEncodingIsSaidAloud(t *testing.T) {
	Says(t, said(read(t, "y,town\n1,Z\xfcrich\n2,Bern\n", wanted)), "Zürich", "Windows-1252")
}

func TestLayoutsThatCouldBeReadInTwoWaysAreWarnedOf(t *testing.T) {
	for content, says := range map[string]string{
		"y\tx\tnote\n1\t0.5\t2\t\n2\t0.7\t3\t\n3\t0.1\t1\t\n":     "row.names = FALSE",
		"y,x\n1,16-May-51\n2,1-Jun-91\n3,2-Jul-70\n":              "read as 1970 to 2051",
		"y,x,z,note\n" + strings.Repeat("1,2,3,\n", 9) + "2,3,\n": "in the wrong columns",
		"y,x\n1,2\n2,4\n3,2\n2,4\n1,3\n9,3\n":                     "row 6 (line 7) holds the totals",
	} {
		Says(t, said(read(t, content, table.Options{Needed: []string{"y", "x"}})), says)
	}
}

func TestQuotedRowNumbersAreRowNamesThoughTheLastColumnIsEmpty(t *testing.T) {
	Says(t, describe(read(t, "\"y\",\"note\"\n\"1\",5,\n\"2\",7,\n", wanted)), "{y 0 [5 7]")
}

func TestBandsAreCategories(t *testing.T) {
	Check(t, problem(strings.NewReader("y,age\n1,<25\n2,25-29\n3,30-35\n4,>35\n"), wanted))
}

// refusesTooManyDistinctTexts requires an endless file to be refused soon after its distinct texts pass their limit.
func refusesTooManyDistinctTexts(t *testing.T, header string, line func(row int) string) {
	rows := &madeUp{line: line}
	Fails(t, problem(io.MultiReader(strings.NewReader(header), rows), wanted), "limit of 128 MiB of distinct texts")
	if rows.read > 140<<20 {
		t.Errorf("it read %d bytes first", rows.read)
	}
}

func TestLongDistinctTextsAreBounded(t *testing.T) {
	Arithmetic(t)
	long := strings.Repeat("a", 1_000_000)
	refusesTooManyDistinctTexts(t, "y,x\n", func(row int) string { return fmt.Sprint("1,", row, long, "\n") })
}
