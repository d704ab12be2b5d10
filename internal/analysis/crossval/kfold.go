package crossval

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Folds are the refits of a K-fold cross-validation, prepared as one model that has a cell for each fold.
type Folds struct {
	Count int
	Kind  kind.Kind
	Model *kind.Model
}

// PrepareFolds divides the rows of a fit, and prepares the model that leaves out each fold in turn.
// It refuses a split whose refits would have more than maxChains chains in all.
func PrepareFolds(ctx context.Context, fit *snapshot.Run, split Split, maxChains int) (*Folds, error) {
	m, err := fitted.Load(fit, "be refitted by kfold")
	if err != nil {
		return nil, err
	}
	if m.Kind.PriorOnly {
		return nil, snapshot.Refusef("run %s is of the prior alone, so it has no rows to leave out", fit.Record.ID)
	}
	d, err := split.divide(m)
	if err != nil {
		return nil, err
	}
	folds := d.numFolds()
	if chains := folds * fit.Plan.Chains; chains > maxChains {
		return nil, snapshot.Refusef("%d folds of %d chains are more than the limit of %d chains in a run", folds, fit.Plan.Chains, maxChains)
	}
	posterior, err := fit.Blob(m.PosteriorBlob())
	if err != nil {
		return nil, err
	}
	model, err := m.Kind.PrepareFolds(ctx, m.Kept, posterior, folds, func(fold int) []float64 { return d.heldOut(m, fold) })
	if err != nil {
		return nil, snapshot.Refusal{Reason: err.Error()}
	}
	model.Title = fmt.Sprintf("%d folds of run %s, %s", folds, fit.Record.ID, fit.Plan.Title)
	model.Notes, model.Warnings = nil, nil // They would be those of one fold.
	model.Blobs = append(model.Blobs, kind.Blob{Name: foldsBlob, Content: kind.Bytes(d.encode())})
	for _, name := range []string{regression.RowsBlob, regression.TermsBlob} {
		content, err := fit.Blob(name)
		if err != nil {
			return nil, err
		}
		model.Blobs = append(model.Blobs, kind.Blob{Name: name, Content: kind.Bytes(content)})
	}
	return &Folds{Count: folds, Kind: m.Kind, Model: model}, nil
}

// KFold gives the density of each observation under the fold that lacks it. judged is the report on the run of the folds.
// The estimate is the same result, for [Compare].
func KFold(ctx context.Context, m *fitted.Model, judged *shown.Run) (*shown.KFold, Estimate, error) {
	r := m.Run
	if !judged.Finished() {
		return nil, Estimate{}, snapshot.Refusef("run %s has not finished its folds: wait for it, or go on with resume %[1]s", r.Record.ID)
	}
	d, err := readDivision(m)
	if err != nil {
		return nil, Estimate{}, err
	}
	for fold := range r.Cells {
		if err := d.predictFold(ctx, m, fold); err != nil {
			return nil, Estimate{}, err
		}
	}
	k := &shown.KFold{ID: r.Record.ID, FitID: r.Plan.Folds.Of, Model: r.Plan.Title, Folds: len(r.Cells), By: r.Plan.Folds.By}
	k.Pointwise = d.byRow(m)
	k.ELPD, k.ELPDSE = total(d.parts, elpdOf)
	k.Warnings = append([]string{}, slices.Concat(judged.Warnings, d.doubts(m))...)

	e := Estimate{id: k.ID, title: k.Model, method: "kfold", design: fmt.Sprintf("has %d folds", k.Folds), parts: d.parts, outcomes: outcomesOf(m)}
	e.warnings = k.Warnings
	e.unconverged = slices.ContainsFunc(judged.Cells, Unconverged)
	switch {
	case k.By != "":
		e.design += " by " + k.By
	case d.wholeWeightedRows:
		e.design += " of whole weighted rows"
		e.outdated = true
	}
	k.ResponseDigest = e.digest()
	return k, e, nil
}

// predictFold sets the elpd of the parts in one fold.
func (d *division) predictFold(ctx context.Context, m *fitted.Model, fold int) error {
	// With the likelihood of fewer effective draws than this, the estimate of its mean rests on a few draws, and is mostly too low.
	const fewestEffective = 5
	source, _ := m.Affordable(m.Run.Source(fold))
	if source.Draws == 0 {
		return snapshot.Refusef("every chain of fold %d has failed: see status %s", fold+1, m.Run.Record.ID)
	}
	walk := fitted.Walk{Design: m.Design, Source: source}
	for _, g := range m.Design.Groups {
		walk.Unseen = append(walk.Unseen, slices.Repeat([]bool{true}, len(g.Levels)))
	}
	partOf := map[int]*part{}
	for i, p := range d.parts {
		if p.fold == fold {
			partOf[p.row], walk.Rows = &d.parts[i], append(walk.Rows, p.row)
			continue
		}
		for k, g := range m.Design.Groups {
			walk.Unseen[k][g.Level[p.row]] = false
		}
	}
	walk.NewVisit = func(p *fitted.Posterior) fitted.Visit {
		likelihood, smoother := p.NewMarginalLikelihood(), newSmoother(len(source.Chains), source.Draws)
		return func(row int, eta []float64) {
			_, weight := m.Observations(row)
			likelihood.Log(row, weight, eta)
			elpd, relative := smoother.logMean(eta)
			sum := floats.Sum(relative)
			partOf[row].elpd = elpd
			partOf[row].mayBeTooLow = sum*sum/vec.Dot(relative, relative) < fewestEffective
		}
	}
	return m.Walk(ctx, walk)
}

// byRow adds up the parts of each row. A row whose observations are in several folds is listed under the first.
func (d *division) byRow(m *fitted.Model) (rows []shown.KFoldRow) {
	for i, p := range d.parts {
		if i == 0 || p.row != d.parts[i-1].row {
			count, _ := m.Observations(p.row)
			rows = append(rows, shown.KFoldRow{Row: m.Numbers[p.row], Fold: p.fold + 1, Observations: unlessOne(count), Group: p.group})
		}
		rows[len(rows)-1].ELPD += shown.Number(float64(p.observations) * p.elpd)
	}
	return rows
}

// doubts says what should be known before the estimate is used.
func (d *division) doubts(m *fitted.Model) (warnings []string) {
	by := m.Run.Plan.Folds.By
	if slices.ContainsFunc(m.Design.Learned.Factors, func(f formula.Factor) bool { return f.Variable == by }) {
		warnings = append(warnings, fmt.Sprintf("%s is a predictor, so a level that is left out is predicted from the prior alone.", by))
	}
	if d.wholeWeightedRows {
		warnings = append(warnings, fmt.Sprintf("an earlier release made these folds, and left out each row with all its weight. "+
			"That can favour the wrong model: run kfold %s again.", m.Run.Plan.Folds.Of))
	}
	var fromFewDraws []int
	for _, p := range d.parts {
		if p.mayBeTooLow {
			fromFewDraws = append(fromFewDraws, m.Numbers[p.row])
		}
	}
	if len(fromFewDraws) > 0 {
		warnings = append(warnings, fmt.Sprintf("only a few draws come near %s, so elpd_kfold is unreliable, and likely too low.",
			rowList(slices.Compact(fromFewDraws))))
	}
	return warnings
}
