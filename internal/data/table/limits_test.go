//go:build integration

// Files that reach the limits on a table. They are tagged so that go test ./... stays quick.

package table_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTheDistinctTextsOfManyColumnsAreBounded(t *testing.T) {
	const columns = 10_000
	refusesTooManyDistinctTexts(t, "y"+numbered(",x%d", columns)+"\n", func(row int) string {
		return "1" + strings.Repeat(fmt.Sprint(",level", row), columns) + "\n"
	})
}

func TestAWideTableOfNumbersIsWithinTheBoundOnDistinctTexts(t *testing.T) {
	const columns, rows = 10_000, 140
	var content strings.Builder
	content.WriteString("y" + numbered(",x%d", columns) + "\n")
	for row := range rows {
		content.WriteString(fmt.Sprint("level", row) + strings.Repeat(fmt.Sprint(",", row), columns) + "\n")
	}
	got := read(t, content.String(), table.Options{All: true, Generated: true})
	Near(t, "the levels", float64(len(got.Columns[0].Levels)), rows, 0)
	Near(t, "the last value", got.Columns[columns].Values[rows-1], rows-1, 0)
}

func TestEndlessRowsAreRefused(t *testing.T) {
	Fails(t, problem(io.MultiReader(strings.NewReader("z\n"), endless("1\n")), table.Options{}), "limit of 10000000 rows")
}
