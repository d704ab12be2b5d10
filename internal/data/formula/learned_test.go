package formula_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestOtherRowsGetTheLearnedColumns(t *testing.T) {
	const source = `y ~ . - id - x + scale(x) + I(g == "a")`
	learned := Must(design(source, "id,y,x,g\n1,0,1,a\n2,0,3,b\n3,0,5,c\n"))(t).Learned
	apply := func(data string) (*formula.Design, error) {
		return Must(formula.Parse(source))(t).Apply(Must(table.Read(strings.NewReader(data), table.Options{All: true}))(t), learned)
	}

	d := Must(apply("g,x,y\nc,9,0\n"))(t)
	wantNames := []string{"(Intercept)", "gb", "gc", "scale(x)", `I(g == "a")TRUE`}
	if got := slices.Concat(d.Columns...); !slices.Equal(d.Names, wantNames) || !slices.Equal(got, []float64{1, 0, 1, 3, 0}) {
		t.Errorf("%q are %v", d.Names, got)
	}
	_, err := apply("g,x,y\nc,9,0\nzebra,1,0\n")
	Fails(t, err, "row 2 (line 3)", `unknown level "zebra"`)
}

func TestAConstantThatIsNotFiniteIsNamed(t *testing.T) {
	_, err := design("y ~ log(0)", "y\n1\n")
	Fails(t, err, "formula: log(0) is infinite")
}
