//go:build integration

package formula_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAGroupingMayHaveManyLevels(t *testing.T) {
	var csv strings.Builder
	csv.WriteString("y,text,number\n")
	for i := range table.MaxGroupLevels + 1 {
		fmt.Fprintf(&csv, "1,id%d,%d\n", i%100_000, i)
	}
	if levels := len(Must(design("y ~ (1 | text)", csv.String()))(t).Groups[0].Levels); levels != 100_000 {
		t.Errorf("%d levels", levels)
	}
	_, err := design("y ~ (1 | number)", csv.String())
	Fails(t, err, "250001 levels, more than the limit of 250000")
}
