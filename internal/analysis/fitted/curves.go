package fitted

import (
	"context"
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

const (
	// curvePoints make a curve look smooth, and mostCurveLevels fit along an axis.
	curvePoints, mostCurveLevels = 40, 30
	// mostLines can be told apart in one plot.
	mostLines = 5
)

// A Curve is the expected response as one column varies. The other columns are at their median or their commonest level,
// and every group-level effect is 0.
type Curve struct {
	Column string
	// X holds the values that the column takes. Labels holds their labels if they are categories, and is otherwise nil.
	X      []float64
	Labels []string
	// By is a categorical column that interacts with Column, or is "". There is a line for each level of By.
	By    string
	Lines []Line
}

// A Line has a prediction for each of a curve's values.
type Line struct {
	Label       string
	Predictions []shown.Prediction
}

// A span is the values that one of the data's columns has.
type span struct {
	*table.Column
	// distinct holds the column's different values, in rising order. typical is their median, or the commonest category.
	distinct    []float64
	typical     float64
	categorical bool
}

func (m *Model) spanOf(source *table.Column) span {
	sorted := slices.Sorted(slices.Values(source.Values))
	s := span{Column: source, typical: sorted[len(sorted)/2]}
	s.categorical = source.Kind != table.Numeric || slices.Contains(m.Formula.Factors(), source.Name)
	for start, longest := 0, 0; start < len(sorted); {
		end := start + 1
		for end < len(sorted) && sorted[end] == sorted[start] {
			end++
		}
		if s.categorical && end-start > longest {
			s.typical, longest = sorted[start], end-start
		}
		s.distinct, start = append(s.distinct, sorted[start]), end
	}
	return s
}

func (s span) label(value float64) string {
	switch s.Kind {
	case table.Text:
		return s.Levels[int(value)]
	case table.Logical:
		return []string{"FALSE", "TRUE"}[int(value)]
	default:
		return strconv.FormatFloat(value, 'g', -1, 64)
	}
}

// grid returns values that some row has, so that the formula can take them: the first levels, or numbers about evenly spaced.
func (s span) grid() (values []float64) {
	if s.categorical {
		return s.distinct[:min(len(s.distinct), mostCurveLevels)]
	}
	low, high := s.distinct[0], s.distinct[len(s.distinct)-1]
	for i := range curvePoints {
		// Half follow the range and half the ranks, which serves a skewed column too.
		inRange, _ := slices.BinarySearch(s.distinct, low+(high-low)*float64(i)/(curvePoints-1))
		values = append(values, s.distinct[min(inRange, len(s.distinct)-1)], s.distinct[i*len(s.distinct)/curvePoints])
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// Curves returns a curve for each of the first predictors, up to the given number. It leaves out any at whose values the formula cannot be evaluated.
func (m *Model) Curves(ctx context.Context, source summary.Source, most int) (curves []Curve, err error) {
	terms, err := m.Formula.Interactions(m.Design.Learned)
	if err != nil {
		return nil, err
	}
	var spans []span
	for _, column := range m.Design.Sources {
		spans = append(spans, m.spanOf(column))
	}
	for _, focus := range spans {
		with := func(other span) bool {
			return slices.ContainsFunc(terms, func(t []string) bool { return slices.Contains(t, focus.Name) && slices.Contains(t, other.Name) })
		}
		if !with(focus) || len(focus.distinct) < 2 || len(curves) == most {
			continue
		}
		by := span{Column: new(table.Column), distinct: []float64{0}}
		splits := func(s span) bool {
			return s.Name != focus.Name && s.categorical && len(s.distinct) <= mostLines && with(s)
		}
		if i := slices.IndexFunc(spans, splits); i >= 0 {
			by = spans[i]
		}
		curve, err := m.curve(ctx, source, spans, focus, by)
		if err != nil {
			return nil, err
		}
		if curve.Lines != nil {
			curves = append(curves, curve)
		}
	}
	return curves, nil
}

func (m *Model) curve(ctx context.Context, source summary.Source, spans []span, focus, by span) (Curve, error) {
	c := Curve{Column: focus.Name, X: focus.grid(), By: by.Name}
	rows := &targetRows{total: len(c.X) * len(by.distinct), trials: func(int) float64 { return 1 }}
	var columns []*table.Column
	for _, s := range spans {
		column := &table.Column{Name: s.Name, Kind: s.Kind, Levels: s.Levels, Values: slices.Repeat([]float64{s.typical}, rows.total)}
		for row := range column.Values {
			switch s.Name {
			case focus.Name:
				column.Values[row] = c.X[row%len(c.X)]
			case by.Name:
				column.Values[row] = by.distinct[row/len(c.X)]
			}
		}
		columns = append(columns, column)
	}
	design, failure := m.Formula.ForPrediction(false).Apply(table.New(columns), m.Design.Learned)
	if usable := failure == nil; !usable {
		return Curve{}, nil
	}
	design.Groups, rows.design = nil, design
	for row := range rows.total {
		rows.numbers = append(rows.numbers, row+1)
	}
	all, err := m.predictRows(ctx, source, Question{Type: shown.MeanPrediction}, rows)
	if err != nil {
		return Curve{}, err
	}
	for i, level := range by.distinct {
		c.Lines = append(c.Lines, Line{Label: by.label(level), Predictions: all.Predictions[i*len(c.X):][:len(c.X)]})
	}
	if focus.categorical {
		for _, value := range c.X {
			c.Labels = append(c.Labels, focus.label(value))
		}
	}
	return c, nil
}
