package report

import (
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

func TestCoefficientsAreTracedBeforeLevels(t *testing.T) {
	for name, c := range map[string]struct {
		leading       int
		failing, want []int
	}{
		"all converge":        {9, nil, []int{8, 7, 6, 5, 4, 3, 2, 1}},
		"a level fails":       {9, []int{12}, []int{8, 7, 6, 5, 4, 3, 2, 12}},
		"many levels fail":    {9, []int{0, 12, 13, 14}, []int{0, 8, 7, 6, 5, 4, 12, 13}},
		"there is room spare": {3, []int{12, 13, 14}, []int{2, 1, 0, 12, 13, 14, 19, 18}},
	} {
		// The ESS falls along the list, so that every level is worse than every coefficient.
		cell := &shown.Cell{Parameters: make([]shown.Parameter, 20), GroupEffects: 20 - c.leading}
		for j := range cell.Parameters {
			ess := shown.Number(5000 - j)
			cell.Parameters[j] = shown.Parameter{Rhat: 1, ESSBulk: ess, ESSTail: ess}
		}
		for _, j := range c.failing {
			cell.Parameters[j].Rhat = 1.5
		}
		if got := atMost(mostPanels, panelOrder(cell)); !slices.Equal(got, c.want) {
			t.Errorf("%s: the panels are of %v, want %v", name, got, c.want)
		}
	}
}
