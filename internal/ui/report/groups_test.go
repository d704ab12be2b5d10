package report

import (
	"fmt"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestThePlotsOfGroupEffectsNameLevels(t *testing.T) {
	// The effects fall from P1 to the last level.
	plotted := func(levels int) figure {
		var effects []shown.Parameter
		for i := 1; i <= levels; i++ {
			median := shown.Number(-i)
			effects = append(effects, shown.Parameter{Name: fmt.Sprintf("r_patient[P%d,week]", i), Q5: median - 1, Q50: median, Q95: median + 1})
		}
		return Must(groupFigures(effects))(t)[0]
	}
	Says(t, string(plotted(3).SVG), ">P1<", ">P2<", ">P3<")
	many := plotted(400)
	Says(t, string(many.SVG), ">P400<", ">P1<")
	Says(t, many.Caption, "Lowest: P400, P399, P398, P397, P396. Highest: P1, P2, P3, P4, P5.")
}
