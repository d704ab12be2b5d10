package shown

import (
	"slices"
	"strconv"
)

// Percentage writes a probability as a percentage, without the % sign.
func Percentage(p float64) string {
	// digits are few enough to hide the rounding of the product.
	const digits = 10
	return strconv.FormatFloat(100*p, 'g', digits, 64)
}

// quantileColumns returns the headers and the values of the quantiles that were asked for, or else of the usual three.
func quantileColumns(asked []Quantile, q5, q50, q95 Number) (headers []string, values []Number) {
	if asked == nil {
		asked = []Quantile{{0.05, q5}, {0.5, q50}, {0.95, q95}}
	}
	for _, q := range asked {
		headers, values = append(headers, Percentage(q.Probability)+"%"), append(values, q.Value)
	}
	return headers, values
}

// Table lays out the predictions.
func (all *Predictions) Table() Table {
	var asked []Quantile
	if i := slices.IndexFunc(all.Predictions, func(p Prediction) bool { return p.Quantiles != nil }); i >= 0 {
		asked = all.Predictions[i].Quantiles
	}
	headers, _ := quantileColumns(asked, 0, 0, 0)
	t := Table{Header: append([]string{"row", "mean", "sd"}, headers...)}
	for _, category := range all.Categories {
		t.Header = append(t.Header, "P("+category+")")
	}
	for _, p := range all.Predictions {
		row := []string{strconv.Itoa(p.Row)}
		if _, values := quantileColumns(p.Quantiles, p.Q5, p.Q50, p.Q95); p.Mean.Defined() || p.Q50.Defined() {
			for _, figure := range append([]Number{p.Mean, p.SD}, values...) {
				row = append(row, estimate(figure, p.SD))
			}
		}
		for _, probability := range p.Probabilities {
			row = append(row, Fixed(probability, 3))
		}
		t.Rows = append(t.Rows, append(row, slices.Repeat([]string{"-"}, len(t.Header)-len(row))...))
	}
	return t
}

var estimateHeader = []string{"", "estimate", "SE"}

// Table lays out the totals.
func (l *LOO) Table() Table {
	return Table{Header: estimateHeader, Rows: [][]string{
		{"elpd_loo", Fixed(l.ELPD, 1), Fixed(l.ELPDSE, 1)},
		{"p_loo", Fixed(l.P, 1), Fixed(l.PSE, 1)},
	}}
}

// Table lays out the total.
func (k *KFold) Table() Table {
	return Table{Header: estimateHeader, Rows: [][]string{{"elpd_kfold", Fixed(k.ELPD, 1), Fixed(k.ELPDSE, 1)}}}
}

// Table lays out the runs.
func (c *Comparison) Table() Table {
	t := Table{Header: []string{"run", "elpd_diff", "se_diff", "elpd", "SE", "model"}}
	for _, m := range c.Models {
		t.Rows = append(t.Rows, []string{m.ID, Fixed(m.Difference, 1), Fixed(m.DifferenceSE, 1), Fixed(m.ELPD, 1), Fixed(m.ELPDSE, 1), m.Model})
	}
	return t
}

// shareChecks has the words for the checks whose figure is a share of the rows.
var shareChecks = map[string]string{"zeros": "zeros", "coverage": "coverage of 90% intervals"}

// CheckTable lays out the checks of a model.
func CheckTable(checks []Check) Table {
	t := Table{Header: []string{"model check", "data", "expected under the fit", ""}}
	for _, c := range checks {
		name, figure, outcome := c.Name, func(n Number) string { return Fixed(n, 2) }, "ok"
		if words, isShare := shareChecks[c.Name]; isShare {
			name, figure = words, func(n Number) string { return Fixed(100*n, 0) + "%" }
		}
		if c.Term != "" {
			name += ": " + c.Term
		}
		switch {
		case !c.Passed:
			outcome = "fails"
		case c.Name == "coverage" && c.Observed > c.High:
			outcome = "ok: high is no fault"
		}
		t.Rows = append(t.Rows, []string{name, figure(c.Observed), figure(c.Low) + " to " + figure(c.High), outcome})
	}
	return t
}
