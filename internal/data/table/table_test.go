package table_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const clean = `y,größe,town,ok
1,1.5,Zürich,TRUE
0,-0.25,aarau,FALSE
1,NA,Bern,TRUE
0,1200,Zürich,NA
`

var wanted = table.Options{Needed: []string{"y"}, All: true}

// describe gives a line for each column: its name, kind, values, levels and problem.
func describe(t *table.Table) string {
	text := ""
	for _, c := range t.Columns {
		text += fmt.Sprintf("{%s %v %v %v %v}\n", c.Name, c.Kind, c.Values, c.Levels, c.Problem)
	}
	return text
}

func TestReadsTheCleanFile(t *testing.T) {
	got := describe(Must(table.Read(strings.NewReader(clean), wanted))(t))
	want := `{y 0 [1 0 1 0] [] <nil>}
{größe 0 [1.5 -0.25 NaN 1200] [] <nil>}
{town 2 [2 0 1 2] [aarau Bern Zürich] <nil>}
{ok 1 [1 0 1 NaN] [] <nil>}
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

// replaced returns the clean file with each old text, given first, replaced by the new.
func replaced(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

// eachLine returns the clean file with every line edited.
func eachLine(edit func(i int, line string) string) (text string) {
	for i, line := range strings.Split(strings.TrimSpace(clean), "\n") {
		text += edit(i, line) + "\n"
	}
	return text
}

// workbook returns the clean file as the second sheet of an xlsx file, with a title and empty rows.
func workbook(t testing.TB) string {
	book := excelize.NewFile()
	defer book.Close()
	Check(t, book.SetCellValue("Sheet1", "A1", "Notes on the study"))
	Must(book.NewSheet("Data"))(t)
	rows := [][]any{ // excelize takes a cell's type from its value's
		{"A title"},
		{},
		{"y", "größe", "town", "ok"},
		{1, 1.5, "Zürich", "TRUE"},
		{0, -0.25, "aarau", "FALSE"},
		{},
		{1, nil, "Bern", "TRUE"},
		{0, 1200, "Zürich"},
	}
	for i, row := range rows {
		Check(t, book.SetSheetRow("Data", fmt.Sprint("A", i+1), &row))
	}
	const wholeNumbers = 3 // Excel's built-in format #,##0, which hides the decimals
	style := Must(book.NewStyle(&excelize.Style{NumFmt: wholeNumbers}))(t)
	Check(t, book.SetCellStyle("Data", "B4", "B8", style))
	return Must(book.WriteToBuffer())(t).String()
}

func TestEveryFormEqualsTheCleanFile(t *testing.T) {
	encode := func(e encoding.Encoding, text string) string { return Must(e.NewEncoder().String(text))(t) }
	zipped := func(text string) string {
		var out bytes.Buffer
		w := gzip.NewWriter(&out)
		Must(io.WriteString(w, text))(t)
		Check(t, w.Close())
		return out.String()
	}
	indexed := func(name, format string) string {
		return eachLine(func(i int, line string) string {
			if i == 0 {
				return name + "," + line
			}
			return fmt.Sprintf(format, i) + "," + line
		})
	}
	quoteFields := func(_ int, line string) string { return `"` + strings.ReplaceAll(line, ",", `" , "`) + `"` }
	forms := map[string]string{
		"semicolons":            replaced(",", ";"),
		"tabs":                  replaced(",", "\t"),
		"a sep line":            "sep=:\n" + replaced(",", ":"),
		"decimal commas":        replaced(",", ";", ".", ","),
		"quoted decimal commas": replaced("1.5", `"1,5"`, "-0.25", `"-0,25"`),
		"a BOM":                 "\ufeff" + clean,
		"UTF-16LE":              encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replaced(",", "\t", "\n", "\r\n")),
		"UTF-16BE":              encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 with no BOM":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":          encode(charmap.Windows1252, clean),
		"decomposed accents":    replaced("ö", "o\u0308", "1200,Zü", "1200,Zu\u0308"),
		"CRLF":                  replaced("\n", "\r\n"),
		"bare CR":               replaced("\n", "\r"),
		"no last line end":      strings.TrimSpace(clean),
		"quotes":                eachLine(quoteFields),
		"stray spaces":          replaced(",", " ,\u00a0", "\n", " \n"),
		"title rows":            "Study of y, 2024\n\"Source: a, b\",,,\ny\n\n" + clean,
		"empty rows":            "\n" + replaced("\n", "\n\n,,,\n  \n"),
		"trailing delimiters":   replaced("\n", ",,\n"),
		"R's index":             indexed(`""`, `"%d"`),
		"pandas' index":         indexed("", "%d"),
		"pandas' index again":   indexed("Unnamed: 0", "%d"),
		"other number forms":    replaced("1.5", "+1.50", "-0.25", "−.25", "1200", "1.2E+03"),
		"lower-case logicals":   replaced("TRUE", "true", "FALSE", "False"),
		"gzip":                  zipped(clean),
		"xlsx":                  workbook(t),
	}
	for _, missing := range []string{"", "N/A", "nan", "NULL", "#N/A", ".", "None", "?", "-", "<NA>"} {
		forms["missing as "+missing] = replaced("NA", missing)
	}
	want := describe(Must(table.Read(strings.NewReader(clean), wanted))(t))
	for name, content := range forms {
		got, err := table.Read(strings.NewReader(content), wanted)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if describe(got) != want {
			t.Errorf("%s reads as\n%s", name, describe(got))
		}
	}
}

// problem returns the file's error, or else the first problem among its columns.
func problem(r io.Reader, options table.Options) error {
	t, err := table.Read(r, options)
	if err != nil {
		return err
	}
	for _, c := range t.Columns {
		if c.Problem != nil {
			return c.Problem
		}
	}
	return nil
}

// numbered joins format as filled in with 0 to n-1.
func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestFaultsAreNamed(t *testing.T) {
	for content, says := range map[string][]string{
		replaced("-0.25", "O.25"):                     {"row 2 (line 3)", `column "größe"`, `"O.25" is not a number`},
		"y\n\n" + numbered("%d.5\n", 3000) + "<5\n":   {"row 3001 (line 3003)", `"<5" is not a number`},
		replaced("Bern,TRUE", "Bern"):                 {"ragged", "row 3 (line 4) has 3 fields", "names 4"},
		replaced("1.5", "1,5"):                        {"ragged", "row 1 (line 2) has 5 fields"},
		replaced("ok", "town"):                        {"duplicate name", "columns 3 and 4", `"town"`},
		replaced("town", ""):                          {"column 3 has a value in row 1"},
		replaced("Bern", `"Bern`):                     {"line 4, field 3", "never closed"},
		"y,x\n1,\"1,234\"\n0,5\n":                     {"row 1", `"1,234" is ambiguous`, "--decimal"},
		"y;x\n1;1.234\n0;5\n":                         {`"1.234" is ambiguous`},
		"y;x;z\n1;2,5;7\n0;3;1.234\n":                 {"row 2", `"1.234" is ambiguous`},
		"y,x\n1,\"1,234.5\"\n0,5.5\n":                 {"thousands separator"},
		"y,x\n1,12%\n0,15%\n1,7%\n":                   {`"12%" is not a plain number`},
		"y,x\n" + numbered("1,id%d\n", 1001):          {"limit of 1000 levels"},
		"y" + numbered(",x%d", table.MaxColumns):      {"limit of 20000"},
		"y,x\n":                                       {"no rows"},
		"":                                            {"empty"},
		"\xd0\xcf\x11\xe0":                            {".xls"},
		"PK\x03\x04junk":                              {"not a readable xlsx"},
		"\x1f\x8bjunk":                                {"gzip"},
		strings.Repeat("\x00", 600):                   {"binary"},
		"y\n1\n" + strings.Repeat("9", 3<<20) + "\n1": {"line 3 is longer"},
	} {
		Fails(t, problem(strings.NewReader(content), wanted), says...)
	}
}

func TestANamedDecimalMarkSettlesGroupedDigits(t *testing.T) {
	for mark, want := range map[byte]float64{'.': 1234, ',': 1.234} {
		options := table.Options{Needed: []string{"x"}, Decimal: mark}
		got := Must(table.Read(strings.NewReader("y;x\n1;1,234\n"), options))(t).Column("x")
		Check(t, got.Problem)
		Near(t, "1,234", got.Values[0], want, 0)
	}
}

func TestReadingDoesNotAllocateForEachCell(t *testing.T) {
	// Whole numbers, each decimal mark, levels with and without quotes, and numbers with gaps.
	const header = "y;point;comma;level;quoted;gaps\n"
	const twoRows = "%[1]d;%[1]d.5;%[1]d,5;low;\"a b\";%[1]d\n" + "1;NA;NA;high;\"c\";\n"
	allocations := func(rows int) float64 {
		content := header + numbered(twoRows, rows/2)
		return testing.AllocsPerRun(1, func() {
			Must(table.Read(strings.NewReader(content), wanted))(t)
		})
	}
	// Taking a difference leaves out the fixed cost of finding the header and coding the first MaxLevels texts.
	const rows = 20_000
	if extra := allocations(2*rows) - allocations(rows); extra > rows/10 {
		t.Errorf("%d more rows take %.0f more allocations", rows, extra)
	}
}

// An endless reader repeats its text for ever.
type endless string

func (e endless) Read(p []byte) (int, error) {
	return copy(p, strings.Repeat(string(e), max(1, len(p)/len(e)))), nil
}

func TestAnEndlessLineIsRefused(t *testing.T) {
	Fails(t, problem(endless("x"), wanted), "longer than the limit")
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		clean,
		"sep=;\n\"a\"\"\nb\";y\r1,5;2",
		"\xff\xfey\x00\n\x001\x00",
		"#c\n,y\n1,\"",
		"y|x\n1e999|−1\n",
		"y g\n\"r1\" 1 a\n\"r2\" 2 b\n",
		"y,day,g\n1,2024-01-31 10:00+02,a\n2,13/04/2024\n3,04/03/2024,b\n4,007,.a\n10,,Total\n",
		"y,x\nWhy?,How?\n\"{\"\"ImportId\"\":1}\",\n1,12345678901234567890\n",
		workbook(f),
	} {
		f.Add([]byte(seed), byte(0))
	}
	marks := []byte{0, '.', ','}
	f.Fuzz(func(t *testing.T, content []byte, choice byte) {
		options := wanted
		options.Decimal = marks[int(choice)%len(marks)]
		options.Generated = choice > math.MaxUint8/2
		if choice%2 == 1 {
			options.Factors = []string{"y", "x"}
			options.Missing = []string{"-99", "none"}
		}
		got, err := table.Read(bytes.NewReader(content), options)
		if err != nil {
			return
		}
		for _, c := range got.Columns {
			for row, v := range c.Values {
				noSuchLevel := c.Kind == table.Text && !math.IsNaN(v) && int(v) >= len(c.Levels)
				if len(c.Values) != got.Rows || noSuchLevel {
					t.Fatalf("column %q is inconsistent at %s", c.Name, got.Where(row))
				}
			}
		}
	})
}
