package crossval

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// A part is those observations of one row that are left out at the same time. Without frequency weights it is the row.
// The parts of an estimate are in the order of their rows.
type part struct {
	row, fold    int
	observations int
	// group numbers, from 1, the group that is left out whole. It is 0 if single observations are left out.
	group int
	// elpd is the log predictive density of one of the observations. The flags say that it is unreliable, and in which direction.
	elpd                      float64
	mayBeTooHigh, mayBeTooLow bool
}

func elpdOf(p part) float64 { return p.elpd }

// wholeRows returns one part for each row that the likelihood has.
func wholeRows(m *fitted.Model) (parts []part) {
	for _, row := range m.Observed() {
		count, _ := m.Observations(row)
		parts = append(parts, part{row: row, observations: count})
	}
	return parts
}

// unlessOne returns a number of observations as documents have it, where 0 stands for the usual 1.
func unlessOne(observations int) int {
	if observations == 1 {
		return 0
	}
	return observations
}

// numUnits returns the number of units that are left out, and that a standard error takes as independent: groups, or else observations.
func numUnits(parts []part) float64 {
	groups, observations := 0, 0
	for _, p := range parts {
		groups = max(groups, p.group)
		observations += p.observations
	}
	return float64(cmp.Or(groups, observations))
}

// total returns the sum of a figure over the observations, and its standard error √(n·variance) over the n units.
func total(parts []part, figure func(part) float64) (sum, standardError shown.Number) {
	units := numUnits(parts)
	var values, counts []float64
	if parts[0].group > 0 {
		values = make([]float64, int(units))
	}
	for _, p := range parts {
		ofPart := float64(p.observations) * figure(p)
		sum += shown.Number(ofPart)
		if p.group > 0 {
			values[p.group-1] += ofPart
		} else {
			values, counts = append(values, figure(p)), append(counts, float64(p.observations))
		}
	}
	return sum, shown.Number(math.Sqrt(units * stat.Variance(values, counts)))
}

// sameDivision reports whether two estimates of the same responses left out the same observations together.
func sameDivision(a, b []part) bool {
	return slices.EqualFunc(a, b, func(p, q part) bool {
		return p.fold == q.fold && p.observations == q.observations && p.group == q.group
	})
}

// mergeRows returns one part for each row, with the mean elpd of its observations.
func mergeRows(parts []part) (rows []part) {
	for i, p := range parts {
		if i == 0 || p.row != parts[i-1].row {
			rows = append(rows, p)
			continue
		}
		row := &rows[len(rows)-1]
		row.observations += p.observations
		row.elpd += (p.elpd - row.elpd) * float64(p.observations) / float64(row.observations)
	}
	return rows
}
