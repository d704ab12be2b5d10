package table_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A testBook is a workbook that another library writes.
type testBook struct {
	*excelize.File
	t *testing.T
}

func newBook(t *testing.T) testBook {
	b := testBook{File: excelize.NewFile(), t: t}
	t.Cleanup(func() { Check(t, b.Close()) })
	return b
}

// fill sets a sheet's rows. Each cell's type is that of its value.
func (b testBook) fill(sheet string, rows ...[]any) {
	Must(b.NewSheet(sheet))(b.t)
	for i, row := range rows {
		Check(b.t, b.SetSheetRow(sheet, fmt.Sprint("A", i+1), &row))
	}
}

func (b testBook) content() string { return Must(b.WriteToBuffer())(b.t).String() }

func TestEachCellsTypeIsRespected(t *testing.T) {
	day := func(d, hour int) time.Time { return time.Date(2024, time.February, d, hour, 0, 0, 0, time.UTC) }
	const csv = "y,flag,day,when\n0.1,TRUE,2024-02-01,2024-02-01 06:00\n1.234,FALSE,2024-02-29,2024-02-02 18:00\n1e-20,TRUE,2024-02-03,2024-02-03\n"
	for _, from1904 := range []bool{false, true} {
		b := newBook(t)
		Check(t, b.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		b.fill("Sheet1",
			[]any{"y", "flag", "day", "when"},
			[]any{0.1, true, day(1, 0), day(1, 6)},
			[]any{1.234, false, day(29, 0), day(2, 18)},
			[]any{1e-20, true, day(3, 0), day(3, 0)})
		if got, want := describe(read(t, b.content(), wanted)), describe(read(t, csv, wanted)); got != want {
			t.Errorf("the workbook reads as\n%sand the CSV as\n%s", got, want)
		}
	}
}

func TestAVisibleSheetWinsOverAHiddenOne(t *testing.T) {
	b := newBook(t)
	b.fill("Old", []any{"y", "z"}, []any{1, 1})
	b.fill("New", []any{"y"}, []any{2})
	Check(t, b.SetSheetVisible("Old", false))
	visible := read(t, b.content(), wanted)
	Says(t, describe(visible), "{y 0 [2]")
	Says(t, said(visible), `Read the sheet \"New\"`)
	Says(t, said(read(t, b.content(), table.Options{Needed: []string{"y", "z"}})), `warnings ["the sheet \"Old\" is hidden`)
}

func TestAFormulaWithNoStoredResultIsNamed(t *testing.T) {
	b := newBook(t)
	b.fill("Sheet1", []any{"y", "x"}, []any{1, 2}, []any{3})
	Check(t, b.SetCellFormula("Sheet1", "B3", "A3*2"))
	Fails(t, problem(strings.NewReader(b.content()), wanted), "cell B3", "no stored result")
}

func TestAFlippedBitIsRefusedOrHarmless(t *testing.T) {
	const flips, rowCount = 200, 100
	random := rand.New(rand.NewPCG(1, 1))
	rows := [][]any{{"y", "g"}}
	for range rowCount {
		rows = append(rows, []any{random.Float64(), fmt.Sprint("level", random.IntN(5))})
	}
	b := newBook(t)
	b.fill("Sheet1", []any{"y"}, []any{1})
	b.fill("Data", rows...)
	sound := b.content()
	options := table.Options{Needed: []string{"y", "g"}}
	want := describe(read(t, sound, options))
	refused := 0
	for range flips {
		damaged := []byte(sound)
		at := random.IntN(len(damaged))
		damaged[at] ^= 1 << random.IntN(8)
		got, err := table.Read(bytes.NewReader(damaged), options)
		if err != nil {
			refused++
		} else if describe(got) != want {
			t.Errorf("a flip in byte %d reads as\n%.300s", at, describe(got))
		}
	}
	if refused < flips/2 {
		t.Errorf("only %d flips were refused, though most of the file is its checked parts", refused)
	}
}
