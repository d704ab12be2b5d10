package export

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

// structured is the header that Stan writes for complex z, complex_vector[2] v and array[2] tuple(real, vector[2]) t.
const structured = "z.real,z.imag,v.1.real,v.1.imag,v.2.real,v.2.imag,t.1:1,t.1:2.1,t.1:2.2,t.2:1,t.2:2.1,t.2:2.2"

func storedNames(header string) (names []string) {
	for column := range strings.SplitSeq(header, ",") {
		names = append(names, stanname.FromDotted(column))
	}
	return names
}

func TestStanCSVGivesAStanModelItsOwnHeaderBack(t *testing.T) {
	const header = structured + ",mu,b.2.10,p:1,p:2:1.3.1.imag"
	columns, comments := stanNames(storedNames(header), stanSyntax)
	sameText(t, []byte(strings.Join(columns, ",")+comments), header)
}

func TestOtherModelsHaveNoTuplesOrComplexNumbers(t *testing.T) {
	columns, _ := stanNames([]string{"price.real", "dose:2"}, plainSyntax)
	if !slices.Equal(columns, []string{"price_real", "dose_2"}) {
		t.Errorf("the columns are %q", columns)
	}
}

func TestEachPartAndSlotIsAnArray(t *testing.T) {
	want := []variable{
		{name: "z.real", columns: []int{0}},
		{name: "z.imag", columns: []int{1}},
		{name: "v.real", shape: []int{2}, owners: []string{"v"}, columns: []int{2, 4}},
		{name: "v.imag", shape: []int{2}, owners: []string{"v"}, columns: []int{3, 5}},
		{name: "t:1", shape: []int{2}, owners: []string{"t"}, columns: []int{6, 9}},
		{name: "t:2", shape: []int{2, 2}, owners: []string{"t", "t:2"}, columns: []int{7, 8, 10, 11}},
	}
	if got := variables(storedNames(structured), stanSyntax); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
