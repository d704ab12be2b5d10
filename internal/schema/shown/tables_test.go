package shown

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// hasLines requires a table's header and rows to be the given lines, whose entries are separated by |.
func hasLines(t *testing.T, table Table, want ...string) {
	t.Helper()
	got := strings.Join(table.Header, "|")
	for _, row := range table.Rows {
		got += "\n" + strings.Join(row, "|")
	}
	if got != strings.Join(want, "\n") {
		t.Errorf("the table is\n%s\nwant\n%s", got, strings.Join(want, "\n"))
	}
}

func TestAParameterTableHasTheQuantilesAskedFor(t *testing.T) {
	p := Parameter{Name: "mu", Mean: 1.23456, SD: 0.5, Q5: 0.4, Q50: 1.2, Q95: 2, Rhat: 1.0014, ESSBulk: 812.4, ESSTail: undefined}
	hasLines(t, ParameterTable([]Parameter{p}),
		"parameter|mean|sd|5%|50%|95%|R-hat|ESS bulk|ESS tail", "mu|1.235|0.500|0.400|1.200|2.000|1.001|812|-")
	p.Quantiles, p.NestedRhat = NewQuantiles([]float64{0.025}, []float64{0.25}), new(Number(1.007))
	hasLines(t, ParameterTable([]Parameter{p}),
		"parameter|mean|sd|2.5%|nested R-hat|ESS bulk|ESS tail", "mu|1.235|0.500|0.250|1.007|812|-")
}

func TestEfficiencyIsGivenInThePapersUnitsOnRequest(t *testing.T) {
	r := Run{Cells: []Cell{{
		Rank: 1, Sampler: sampler.HMC, Steps: 8, StepSize: 0.2, Metric: sampler.Identity, Draws: 100, Acceptance: 0.8, MinESS: 500,
		ESSPerGradient: 0.02, ESSMeanPerGradient: 0.05, ESSVarPerGradient: 0.02, Verdict: "converged",
		Parameters: []Parameter{{Rhat: 1}}, Functions: []Function{{Name: "x^2", ESSPerGradient: 0.04}},
	}}}
	const header, row = "rank|cell|sampler|γ|L|h|metric|draws|accept|R-hat|ESS|", "1|0|hmc|-|8|0.2|identity|100|0.80|1.000|500|"
	hasLines(t, r.CellTable(), header+"ESS/gradient|verdict", row+"0.02|converged")

	r.Units = PaperUnits
	hasLines(t, r.CellTable(), header+"means|variances|verdict", row+"5000|2000|converged")
	fixture.Says(t, r.UnitsNote(), "per 100,000 gradients")

	r.Target = "gaussian" // π / (2 × 0.2) is 7.854
	hasLines(t, r.CellTable(), header+"means|variances|verdict", row+"0.39|0.16|converged")
	hasLines(t, r.FunctionTable(), "cell|settings|x^2", "0|hmc L=8 h=0.2|0.31")
}

func TestOnlyNamedColumnsThatNeverDifferAreTakenOut(t *testing.T) {
	table := Table{Header: []string{"cell", "L", "h", "draws"}, Rows: [][]string{{"0", "4", "0.1", "9"}, {"1", "4", "0.2", "9"}}}
	rest, shared := table.WithoutShared("L", "h")
	hasLines(t, rest, "cell|h|draws", "0|0.1|9", "1|0.2|9")
	if shared != "L 4" {
		t.Errorf("the rows share %q", shared)
	}
}

func TestARowThatCannotBePredictedKeepsItsLine(t *testing.T) {
	all := Predictions{Categories: []string{"low", "high"}, Predictions: []Prediction{
		{Row: 1, Mean: 1.75, SD: 2, Q5: 1, Q50: 2, Q95: 2, Probabilities: []Number{0.25, 0.75}},
		{Row: 2, Mean: undefined, Q50: undefined},
	}}
	hasLines(t, all.Table(), "row|mean|sd|5%|50%|95%|P(low)|P(high)", "1|1.75|2.00|1.00|2.00|2.00|0.250|0.750", "2|-|-|-|-|-|-|-")
}

func TestChecksOfSharesAreInPercent(t *testing.T) {
	hasLines(t, CheckTable([]Check{
		{Name: "zeros", Observed: 0.4, Low: 0.1, High: 0.2},
		{Name: "coverage", Observed: 0.99, Low: 0.85, High: 0.95, Passed: true},
		{Name: "dispersion", Observed: 1, Low: 0.8, High: 1.25, Passed: true},
	}),
		"model check|data|expected under the fit|",
		"zeros|40%|10% to 20%|fails",
		"coverage of 90% intervals|99%|85% to 95%|ok: high is no fault",
		"dispersion|1.00|0.80 to 1.25|ok")
}
