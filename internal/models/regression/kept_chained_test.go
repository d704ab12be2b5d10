package regression

import (
	"bytes"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAStoredChainOfComparisonsIsReadFromTheLeft(t *testing.T) {
	columns := []*table.Column{{Name: "y", Values: []float64{1, 2, 4}}, {Name: "u", Values: []float64{0.1, 0.3, 0.5}}}
	var rows bytes.Buffer
	fixture.Must((&keptRows{fitted: 3, columns: columns}).WriteTo(&rows))(t)
	terms := keptTerms{formula: "y ~ I(0.2 < u < 0.4)"}
	kept := fixture.Must(Restore(rows.Bytes(), codec.Append(nil, terms.code)))(t)

	predicted := fixture.Must(kept.Formula.ForPrediction(false).Apply(table.New(columns[1:]), kept.Design.Learned))(t)
	for _, d := range []*formula.Design{kept.Design, predicted} {
		// (0.2 < u) < 0.4 holds where 0.2 < u does not.
		if d.Names[1] != "I(0.2 < u < 0.4)TRUE" || !slices.Equal(d.Columns[1], []float64{1, 0, 0}) {
			t.Errorf("%s is %v", d.Names[1], d.Columns[1])
		}
	}
}
