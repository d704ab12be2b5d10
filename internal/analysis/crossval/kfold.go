package crossval

import (
	"context"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// foldsBlob names the blob that holds the fold of each of the design's rows. Stores hold this encoding.
const foldsBlob = "folds"

func codeFolds(foldOf *[]int) func(*codec.Coder) {
	return func(c *codec.Coder) { codec.List(c, foldOf, func(c *codec.Coder, fold *int) { c.Count(fold) }) }
}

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
	foldOf, err := split.assign(m)
	if err != nil {
		return nil, err
	}
	folds := slices.Max(foldOf) + 1
	if chains := folds * fit.Plan.Chains; chains > maxChains {
		return nil, snapshot.Refusef("%d folds of %d chains are more than the limit of %d chains in a run", folds, fit.Plan.Chains, maxChains)
	}
	model, err := m.Kind.PrepareFolds(ctx, m.Kept, foldOf)
	if err != nil {
		return nil, snapshot.Refusal{Reason: err.Error()}
	}
	model.Title = fmt.Sprintf("%d folds of run %s, %s", folds, fit.Record.ID, fit.Plan.Title)
	model.Notes, model.Warnings = nil, nil // They would be those of one fold.
	model.Blobs = append(model.Blobs, kind.Blob{Name: foldsBlob, Content: kind.Bytes(codec.Append(nil, codeFolds(&foldOf)))})
	for _, name := range []string{regression.RowsBlob, regression.TermsBlob} {
		content, err := fit.Blob(name)
		if err != nil {
			return nil, err
		}
		model.Blobs = append(model.Blobs, kind.Blob{Name: name, Content: kind.Bytes(content)})
	}
	return &Folds{Count: folds, Kind: m.Kind, Model: model}, nil
}

// KFold gives the density of each row under the fold that lacks it. judged is the report on the run of the folds.
func KFold(ctx context.Context, m *fitted.Model, judged *shown.Run) (*shown.KFold, error) {
	r := m.Run
	if !judged.Finished() {
		return nil, snapshot.Refusef("run %s has not finished its folds: wait for it, or go on with resume %[1]s", r.Record.ID)
	}
	encoded, err := r.Blob(foldsBlob)
	if err != nil {
		return nil, err
	}
	var foldOf []int
	if err := codec.Decode(encoded, codeFolds(&foldOf)); err != nil || len(foldOf) != len(m.Numbers) {
		return nil, fmt.Errorf("the folds of run %s: %w", r.Record.ID, codec.ErrMalformed)
	}
	byRow, observed := make([]shown.KFoldRow, len(foldOf)), m.Observed()
	for fold := range r.Cells {
		source, _ := m.Affordable(r.Source(fold))
		if source.Draws == 0 {
			return nil, snapshot.Refusef("every chain of fold %d has failed: see status %s", fold+1, r.Record.ID)
		}
		heldOut := slices.DeleteFunc(slices.Clone(observed), func(row int) bool { return foldOf[row] != fold })
		err := m.Walk(ctx, fitted.Walk{Design: m.Design, Rows: heldOut, Source: source, NewVisit: func(p *fitted.Posterior) fitted.Visit {
			logLikelihood, smoother := p.NewLogLikelihood(), newSmoother(len(source.Chains), source.Draws)
			return func(row int, eta []float64) {
				logLikelihood(row, eta)
				elpd, _ := smoother.logMean(eta)
				byRow[row] = shown.KFoldRow{Row: m.Numbers[row], Fold: fold + 1, ELPD: shown.Number(elpd)}
			}
		}})
		if err != nil {
			return nil, err
		}
	}
	k := &shown.KFold{ID: r.Record.ID, FitID: r.Plan.Folds.Of, Model: r.Plan.Title, Folds: len(r.Cells), By: r.Plan.Folds.By, Warnings: judged.Warnings}
	if slices.ContainsFunc(m.Design.Learned.Factors, func(f formula.Factor) bool { return f.Variable == k.By }) {
		k.Warnings = append(k.Warnings, fmt.Sprintf("%s is a predictor, so a level that is left out is predicted from the prior alone.", k.By))
	}
	k.Pointwise = slices.DeleteFunc(byRow, func(row shown.KFoldRow) bool { return row.Row == 0 })
	k.ELPD, k.ELPDSE = total(k.Pointwise, func(row shown.KFoldRow) shown.Number { return row.ELPD })
	return k, nil
}
