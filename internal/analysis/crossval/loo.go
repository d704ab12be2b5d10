// Package crossval estimates how well a fit would predict rows that it has not seen, and compares fits by that.
package crossval

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// LogLikName is the name of the pointwise log-likelihood, by Stan's convention.
const LogLikName = "log_lik"

// A Subject is the draws of a run, to be judged.
type Subject struct {
	Run *snapshot.Run
	// Model is nil unless the run is a regression.
	Model  *fitted.Model
	Source summary.Source
	// Unconverged is what [Unconverged] says of the draws' cell.
	Unconverged bool
}

// LOO estimates the log predictive density of each observation under a fit to the others, by Pareto-smoothed importance sampling.
func LOO(ctx context.Context, s Subject) (*shown.LOO, error) {
	if s.Model != nil && s.Model.Kind.PriorOnly {
		return nil, snapshot.Refusef("run %s is of the prior alone, so it has no rows to leave out", s.Run.Record.ID)
	}
	leaveOutEach := s.leaveOutStored
	if s.Model != nil {
		leaveOutEach = s.leaveOutRows
	}
	rows, err := leaveOutEach(ctx)
	if err != nil {
		return nil, err
	}
	// With S draws, the limit on Pareto's k is min(0.7, 1 − 1/log₁₀ S) (Vehtari and others 2024).
	const usualLimit = 0.7
	draws := s.Source.Draws * len(s.Source.Chains)
	l := &shown.LOO{ID: s.Run.Record.ID, Model: s.Run.Plan.Title, Draws: draws, Pointwise: rows, Warnings: []string{}}
	l.KLimit = max(0, min(usualLimit, 1-1/math.Log10(float64(draws))))
	l.ELPD, l.ELPDSE = total(looParts(l, rowELPD), elpdOf)
	l.P, l.PSE = total(looParts(l, func(row shown.LOORow) shown.Number { return row.P }), elpdOf)
	l.Warnings = append(l.Warnings, s.doubts(l)...)
	predicted, err := s.outcomes(len(rows))
	l.ResponseDigest = predicted.digest()
	return l, err
}

// looParts returns a part for each row, with the given figure of one of its observations as its elpd.
func looParts(l *shown.LOO, figure func(shown.LOORow) shown.Number) (parts []part) {
	for _, row := range l.Pointwise {
		count := max(row.Observations, 1)
		parts = append(parts, part{
			row:          row.Row,
			observations: count,
			elpd:         float64(figure(row)) / float64(count),
			mayBeTooHigh: float64(row.ParetoK) > l.KLimit,
		})
	}
	return parts
}

func rowELPD(row shown.LOORow) shown.Number { return row.ELPD }

// leaveOutRows leaves out one observation of each row. Those of a weighted row are alike, so its figures are multiples of that one's.
func (s Subject) leaveOutRows(ctx context.Context) ([]shown.LOORow, error) {
	m := s.Model
	byRow := make([]shown.LOORow, len(m.Numbers))
	err := m.Walk(ctx, fitted.Walk{Design: m.Design, Rows: m.Observed(), Source: s.Source, NewVisit: func(p *fitted.Posterior) fitted.Visit {
		logLikelihood, smoother := p.NewLogLikelihood(), newSmoother(len(s.Source.Chains), s.Source.Draws)
		return func(row int, eta []float64) {
			count, weight := m.Observations(row)
			logLikelihood(row, weight, eta)
			result := smoother.leaveOut(eta)
			result.Row, result.Observations = m.Numbers[row], unlessOne(count)
			result.ELPD *= shown.Number(count)
			result.P *= shown.Number(count)
			byRow[row] = result
		}
	}})
	return slices.DeleteFunc(byRow, func(r shown.LOORow) bool { return r.Row == 0 }), err
}

// StoredLogLik returns where the elements of log_lik lie among a model's parameters.
func StoredLogLik(r *snapshot.Run) (first, count int, err error) {
	isElement := func(name string) bool { return name == LogLikName || strings.HasPrefix(name, LogLikName+"[") }
	names := r.Record.Parameters
	first = slices.IndexFunc(names, isElement)
	if first < 0 {
		return 0, 0, snapshot.Refusef("run %s has no %s: give the model a generated quantity of that name, "+
			"with the log-likelihood of each observation, and store it", r.Record.ID, LogLikName)
	}
	for first+count < len(names) && isElement(names[first+count]) {
		count++
	}
	return first, count, nil
}

func (s Subject) leaveOutStored(ctx context.Context) ([]shown.LOORow, error) {
	// batchValues is the number of values, 8 MiB, that one goroutine reads at a time, unless a single row has more.
	const batchValues = 1 << 20
	first, count, err := StoredLogLik(s.Run)
	if err != nil {
		return nil, err
	}
	draws := s.Source.Draws * len(s.Source.Chains)
	rows, batch := make([]shown.LOORow, count), max(1, min(batchValues/draws, count))
	var taken atomic.Int64
	var group errgroup.Group
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() error {
			smoother, columns := newSmoother(len(s.Source.Chains), s.Source.Draws), make([][]float64, batch)
			for i := range columns {
				columns[i] = vec.Make[float64](vec.Padded(draws))
			}
			for start := int(taken.Add(int64(batch))) - batch; start < count && ctx.Err() == nil; start = int(taken.Add(int64(batch))) - batch {
				some := columns[:min(batch, count-start)]
				if err := s.Source.ReadWhole(some, first+start); err != nil {
					return err
				}
				for i, column := range some {
					rows[start+i] = smoother.leaveOut(column)
					rows[start+i].Row = start + i + 1
				}
			}
			return ctx.Err()
		})
	}
	return rows, group.Wait()
}

// doubts says which rows the estimate cannot be trusted for, and what to do.
func (s Subject) doubts(l *shown.LOO) (warnings []string) {
	var unreliable, undefined []int
	for _, row := range l.Pointwise {
		switch {
		case !row.ELPD.Defined():
			undefined = append(undefined, row.Row)
		case float64(row.ParetoK) > l.KLimit:
			unreliable = append(unreliable, row.Row)
		}
	}
	if len(undefined) > 0 {
		warnings = append(warnings, fmt.Sprintf("the log-likelihood is not finite in some draws for %s.", rowList(undefined)))
	}
	if len(unreliable) > 0 {
		advice := "Refit the model without each of those, or make it less sensitive to them."
		if s.Model != nil {
			advice = fmt.Sprintf("Use kfold %s, which refits the model.", l.ID)
		}
		warnings = append(warnings, fmt.Sprintf("Pareto k is above %.2g for %s, so elpd_loo is unreliable, and likely too high. %s",
			l.KLimit, rowList(unreliable), advice))
	}
	return warnings
}

func rowList(rows []int) string {
	const mostListed = 8
	var numbers []string
	for _, row := range rows[:min(len(rows), mostListed)] {
		numbers = append(numbers, strconv.Itoa(row))
	}
	if len(rows) > mostListed {
		numbers = append(numbers, "…")
	}
	if len(rows) == 1 {
		return "row " + numbers[0]
	}
	return fmt.Sprintf("%d rows (%s)", len(rows), strings.Join(numbers, ", "))
}
