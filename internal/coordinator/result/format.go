package result

import (
	"fmt"
	"math"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
)

// Short writes n to three significant digits, but never rounds a whole number.
func Short(n Number) string {
	if size := math.Abs(float64(n)); size >= 100 && size < 1e9 {
		return Fixed(n, 0)
	}
	if !n.Defined() {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'g', 3, 64)
}

// Fixed writes n with the given number of decimals.
func Fixed(n Number, decimals int) string {
	if !n.Defined() {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'f', decimals, 64)
}

// estimate writes n to the third significant digit of its parameter's sd.
func estimate(n, sd Number) string {
	decimals := 2 - math.Floor(math.Log10(float64(sd)))
	if !n.Defined() || sd > 0 && decimals <= 8 && math.Abs(float64(n)) < 1e12 {
		return Fixed(n, int(max(decimals, 0)))
	}
	return fmt.Sprintf("%.6g", n)
}

// Brief returns the model's description, cut to fit a list.
func (s Status) Brief() string {
	if brief := fmt.Sprintf("%.100s", s.Model); brief != s.Model {
		return brief + "…"
	}
	return s.Model
}

// A Table is text in rows and columns, for a terminal or a page.
type Table struct {
	Header []string
	Rows   [][]string
}

// ParameterTable lays out a posterior summary.
func ParameterTable(parameters []Parameter) Table {
	t := Table{Header: []string{"parameter", "mean", "sd", "5%", "50%", "95%", "R-hat", "ESS bulk", "ESS tail"}}
	for _, p := range parameters {
		if p.NestedRhat != nil {
			t.Header[6] = "nested R-hat"
		}
		t.Rows = append(t.Rows, []string{
			p.Name, estimate(p.Mean, p.SD), estimate(p.SD, p.SD), estimate(p.Q5, p.SD), estimate(p.Q50, p.SD), estimate(p.Q95, p.SD),
			Fixed(p.DecisiveRhat(), 3), Fixed(p.ESSBulk, 0), Fixed(p.ESSTail, 0),
		})
	}
	return t
}

// paperUnit returns the factor from ESS per gradient to the paper's units, and how to write the result.
func (r *Run) paperUnit(c *Cell) (factor Number, decimals int) {
	if r.Target != "" {
		return math.Pi / (2 * c.StepSize), 2
	}
	return 100_000, 0
}

// UnitsNote says what the efficiencies in the tables are.
func (r *Run) UnitsNote() string {
	switch {
	case r.Units != plan.PaperUnits:
		return "ESS per gradient"
	case r.Target != "":
		return "ESS per draw × π/(2hL), as in the paper"
	}
	return "ESS per 100,000 gradients, as in the paper"
}

func (r *Run) efficiency(c *Cell, perGradient Number) string {
	if r.Units != plan.PaperUnits {
		return Short(perGradient)
	}
	factor, decimals := r.paperUnit(c)
	return Fixed(factor*perGradient, decimals)
}

// CellTable lays out the cells, best first.
func (r *Run) CellTable() Table {
	t := Table{Header: []string{"rank", "cell", "sampler", "γ", "L", "h", "metric", "draws", "accept", "R-hat", "ESS", "ESS/gradient", "verdict"}}
	if r.Units == plan.PaperUnits {
		t.Header = append(t.Header[:11], "means", "variances", "verdict")
	}
	for _, c := range r.Ranked() {
		gamma := "-"
		if c.UsesGamma() {
			gamma = Short(c.Gamma)
		}
		row := []string{
			strconv.Itoa(c.Rank), strconv.Itoa(c.Cell), string(c.Sampler), gamma, Short(c.Steps), Short(c.StepSize), string(c.Metric),
			strconv.Itoa(c.Draws), Fixed(c.Acceptance, 2), Fixed(c.DecisiveRhat(), 3), Fixed(c.MinESS, 0), Short(c.ESSPerGradient),
		}
		if r.Units == plan.PaperUnits {
			row = append(row[:11], r.efficiency(c, c.ESSMeanPerGradient), r.efficiency(c, c.ESSVarPerGradient))
		}
		t.Rows = append(t.Rows, append(row, c.Verdict))
	}
	return t
}

// FunctionTable lays out the test functions, in grid order. It has no rows if they were not asked for.
func (r *Run) FunctionTable() Table {
	t := Table{Header: []string{"cell", "settings"}}
	for _, f := range testFunctions {
		t.Header = append(t.Header, f.name)
	}
	for i := range r.Cells {
		c := &r.Cells[i]
		row := []string{strconv.Itoa(c.Cell), c.Settings()}
		for _, f := range c.Functions {
			row = append(row, r.efficiency(c, f.ESSPerGradient))
		}
		if len(c.Functions) > 0 {
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}
