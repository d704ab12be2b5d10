package fitted

import (
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestALabelAmongNumberedGroupsIsANewGroup(t *testing.T) {
	readRows := func(source, csv string) (*targetRows, error) {
		f := fixture.Must(formula.Parse(source))(t)
		options := fixture.Must(regression.Kind{}.TableOptions(f))(t)
		data := fixture.Must(table.Read(strings.NewReader("z,x,g\n1,1,1\n3,2,2.5\n2,4,10\n5,3,1\n"), options))(t)
		m := &Model{Kept: &regression.Kept{Formula: f, Design: fixture.Must(f.Design(data))(t)}}
		return m.readRows(NewData{File: kind.File{Name: "new.csv", Reader: strings.NewReader(csv)}}, false)
	}
	const csv = "x;g\n2;new\n2;10\n2;?\n2;01\n2;2,5\n2;new\n"
	for _, source := range []string{"z ~ x + (1 | g)", "z ~ x + (1 | factor(g))"} {
		rows := fixture.Must(readRows(source, csv))(t)
		// The fitted levels 1, 2.5 and 10 come first, and the ? of row 3 is missing, as it would have been in the fit.
		if got := rows.design.Groups[0].Level; !slices.Equal(got, []int32{3, 2, 0, 1, 3}) || !slices.Equal(rows.numbers, []int{1, 2, 4, 5, 6}) {
			t.Errorf("%s: rows %v have the levels %v", source, rows.numbers, got)
		}
		fixture.Says(t, strings.Join(rows.Notes, "\n"), "did not have 1 of these levels", `such as "new"`)
	}
	for _, source := range []string{"z ~ g", "z ~ g + (1 | g)"} {
		_, err := readRows(source, csv)
		fixture.Fails(t, err, `"new" is not a number`)
	}
}
