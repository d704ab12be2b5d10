package shown

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Table is text in rows and columns, for a terminal or a page.
type Table struct {
	Header []string
	Rows   [][]string
}

// WithoutShared takes out those of the named columns that are the same in two or more rows, and says what they hold.
func (t Table) WithoutShared(headers ...string) (rest Table, shared string) {
	rest = Table{Rows: make([][]string, len(t.Rows))}
	var facts []string
	for j, header := range t.Header {
		differs := func(row []string) bool { return row[j] != t.Rows[0][j] }
		if len(t.Rows) > 1 && slices.Contains(headers, header) && !slices.ContainsFunc(t.Rows, differs) {
			facts = append(facts, header+" "+t.Rows[0][j])
			continue
		}
		rest.Header = append(rest.Header, header)
		for i, row := range t.Rows {
			rest.Rows[i] = append(rest.Rows[i], row[j])
		}
	}
	return rest, strings.Join(facts, ", ")
}

// ParameterTable lays out a posterior summary.
func ParameterTable(parameters []Parameter) Table {
	rhat := "R-hat"
	if slices.ContainsFunc(parameters, func(p Parameter) bool { return p.NestedRhat != nil }) {
		rhat = "nested R-hat"
	}
	var t Table
	for _, p := range parameters {
		headers, quantiles := quantileColumns(p.Quantiles, p.Q5, p.Q50, p.Q95)
		if t.Header == nil {
			t.Header = slices.Concat([]string{"parameter", "mean", "sd"}, headers, []string{rhat, "ESS bulk", "ESS tail"})
		}
		row := []string{p.Name}
		for _, figure := range append([]Number{p.Mean, p.SD}, quantiles...) {
			row = append(row, estimate(figure, p.SD))
		}
		row = append(row, Fixed(p.DecisiveRhat(), 3), Fixed(p.ESSBulk, 0), Fixed(p.ESSTail, 0))
		t.Rows = append(t.Rows, row)
	}
	return t
}

// UnitsNote says what the efficiencies in the tables are. The paper has one unit for its test targets and another for data.
func (r *Run) UnitsNote() string {
	switch {
	case r.Units != PaperUnits:
		return "ESS per gradient"
	case r.Target != "":
		return "ESS per draw × π/(2hL), as in the paper"
	default:
		return "ESS per 100,000 gradients, as in the paper"
	}
}

// efficiency writes an ESS per gradient in the units that UnitsNote names.
func (r *Run) efficiency(c *Cell, perGradient Number) string {
	switch {
	case r.Units != PaperUnits:
		return Short(perGradient)
	case r.Target != "":
		return Fixed(math.Pi/(2*c.StepSize)*perGradient, 2)
	default:
		return Fixed(100_000*perGradient, 0)
	}
}

// CellTable lays out the cells, best first.
func (r *Run) CellTable() Table {
	efficiencies := []string{"ESS/gradient"}
	if r.Units == PaperUnits {
		efficiencies = []string{"means", "variances"}
	}
	leading := []string{"rank", "cell", "sampler", "γ", "L", "h", "metric", "draws", "accept", "R-hat", "ESS"}
	t := Table{Header: slices.Concat(leading, efficiencies, []string{"verdict"})}
	for _, c := range r.Ranked() {
		gamma := "-"
		if c.UsesGamma() {
			gamma = Short(c.Gamma)
		}
		row := []string{
			strconv.Itoa(c.Rank), strconv.Itoa(c.Cell), c.SamplerLabel(), gamma, Short(c.Steps), Short(c.StepSize), string(c.Metric),
			strconv.Itoa(c.Draws), Fixed(c.Acceptance, 2), Fixed(c.DecisiveRhat(), 3), Fixed(c.MinESS, 0),
		}
		if r.Units == PaperUnits {
			row = append(row, r.efficiency(c, c.ESSMeanPerGradient), r.efficiency(c, c.ESSVarPerGradient))
		} else {
			row = append(row, r.efficiency(c, c.ESSPerGradient))
		}
		verdict := c.Verdict
		if r.TiedWithBest(c) {
			verdict += ", tied"
		}
		t.Rows = append(t.Rows, append(row, verdict))
	}
	return t
}

// FunctionTable lays out the test functions, in grid order. It has no rows if they were not asked for.
func (r *Run) FunctionTable() Table {
	var t Table
	for i := range r.Cells {
		c := &r.Cells[i]
		if len(c.Functions) == 0 {
			continue
		}
		t.Header = []string{"cell", "settings"}
		row := []string{strconv.Itoa(c.Cell), c.Settings()}
		for _, f := range c.Functions {
			t.Header = append(t.Header, f.Name)
			row = append(row, r.efficiency(c, f.ESSPerGradient))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
