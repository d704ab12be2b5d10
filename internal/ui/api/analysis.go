package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/fits"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// maxCompared is more runs than anyone can read in one table.
const maxCompared = 100

// reportOnFit reports on a run or, if that is a cross-validation, on the fit that it cross-validates.
func (s *Server) reportOnFit(ctx context.Context, id string, view shown.View) (*snapshot.Run, *shown.Run, error) {
	return fits.Report(ctx, s.Coordinator, id, view)
}

// subject returns the draws that an analysis is of, and what should be said of them first.
// The purpose is as for [fitted.Load], or "" if any kind of model will do.
func (s *Server) subject(ctx context.Context, id string, cell *int, purpose string) (subject crossval.Subject, warnings []string, err error) {
	records, run, err := s.reportOnFit(ctx, id, shown.View{})
	if err != nil {
		return subject, nil, err
	}
	chosen, err := run.CellOrBest(cell)
	if err != nil {
		return subject, nil, badRequest(err)
	}
	subject = crossval.Subject{Run: records, Source: records.Source(chosen.Cell), Unconverged: crossval.Unconverged(*chosen)}
	if purpose != "" || fitted.IsRegression(records) {
		subject.Model, err = fitted.Load(records, cmp.Or(purpose, "give its log-likelihood"))
		if err != nil {
			return subject, nil, err
		}
		cut, whole := subject.Model.Affordable(subject.Source)
		if !whole {
			warnings = append(warnings, fmt.Sprintf("to bound the memory, only the first %d draws of each chain are used.", cut.Draws))
		}
		subject.Source = cut
	}
	switch {
	case subject.Source.Draws == 0:
		return subject, nil, fmt.Errorf("cell %d of run %s: %w", chosen.Cell, run.ID, export.ErrNoDraws)
	case !run.Finished():
		warnings = append(warnings, fmt.Sprintf("run %s has not finished, so this is from its draws so far.", run.ID))
	case !chosen.Trusted:
		warnings = append(warnings, fmt.Sprintf("the draws of run %s are not to be trusted (%s), and so nor is this.", run.ID, chosen.Verdict))
	}
	return subject, warnings, nil
}

// uploadedData returns the file in a form's data part, or nil if the request has no form. The caller must call closeFile.
func uploadedData(w http.ResponseWriter, r *http.Request) (data *fitted.NewData, closeFile func(), err error) {
	if r.ContentLength == 0 {
		return nil, func() {}, nil
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxUpload)
	if err := r.ParseMultipartForm(uploadMemory); err != nil {
		return nil, nil, badRequest(fmt.Errorf("reading the form: %w", err))
	}
	file, header, err := r.FormFile(kind.DataFlag)
	if err != nil {
		return nil, nil, badRequest(fmt.Errorf("the form has no file in a part called %s", kind.DataFlag))
	}
	query := r.URL.Query()
	data = &fitted.NewData{File: kind.File{Name: cmp.Or(query.Get("name"), header.Filename), Reader: file}, Decimal: query.Get("decimal")}
	if query.Has("na") {
		data.NA = strings.Split(query.Get("na"), ",")
	}
	return data, func() { _ = file.Close() }, nil // It is only read.
}

// respondWithAnalysis answers with the result of an analysis. It runs one analysis at a time, which bounds their memory.
func respondWithAnalysis[T document](s *Server, w http.ResponseWriter, analyse func() (T, error)) error {
	result, err := func() (T, error) {
		s.analysing.Lock()
		defer s.analysing.Unlock()
		return analyse()
	}()
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, result)
}

func (s *Server) leaveOneOut(ctx context.Context, id string, cell *int) (crossval.Subject, *shown.LOO, error) {
	subject, warnings, err := s.subject(ctx, id, cell, "")
	if err != nil {
		return subject, nil, err
	}
	loo, err := crossval.LOO(ctx, subject)
	if err != nil {
		return subject, nil, err
	}
	loo.Warnings = append(loo.Warnings, warnings...)
	return subject, loo, nil
}

func (s *Server) loo(w http.ResponseWriter, r *http.Request, id string) error {
	cell, err := optionalCell(r)
	if err != nil {
		return err
	}
	return respondWithAnalysis(s, w, func() (*shown.LOO, error) {
		_, loo, err := s.leaveOneOut(r.Context(), id, cell)
		return loo, err
	})
}

func (s *Server) submitFolds(w http.ResponseWriter, r *http.Request, id string) error {
	if !s.Accepts {
		return errBusy
	}
	folds, err := wholeNumber(r, "folds", crossval.DefaultFolds)
	if err != nil {
		return err
	}
	data, closeFile, err := uploadedData(w, r)
	if err != nil {
		return err
	}
	defer closeFile()
	id, err = fits.SubmitFolds(r.Context(), s.Coordinator, id, crossval.Split{Folds: folds, By: r.URL.Query().Get("by"), Data: data})
	if err != nil {
		return err
	}
	return s.respondWithStatus(w, r, http.StatusCreated, id)
}

var errNoFolds = errors.New("it is no cross-validation: start one with kfold")

func (s *Server) gatherFolds(ctx context.Context, id string) (*shown.KFold, crossval.Estimate, error) {
	records, run, err := s.Coordinator.Report(ctx, id, shown.View{})
	if err != nil {
		return nil, crossval.Estimate{}, err
	}
	if records.Plan.Folds == nil {
		return nil, crossval.Estimate{}, fmt.Errorf("%w: %w", snapshot.Refusef("run %s", id), errNoFolds)
	}
	m, err := fitted.Load(records, "have folds")
	if err != nil {
		return nil, crossval.Estimate{}, err
	}
	return crossval.KFold(ctx, m, run)
}

func (s *Server) kfold(w http.ResponseWriter, r *http.Request, id string) error {
	return respondWithAnalysis(s, w, func() (*shown.KFold, error) {
		kfold, _, err := s.gatherFolds(r.Context(), id)
		return kfold, err
	})
}

func (s *Server) compare(w http.ResponseWriter, r *http.Request) error {
	ids := r.URL.Query()["run"]
	if len(ids) < 2 || len(ids) > maxCompared {
		return badRequest(fmt.Errorf("compare takes from 2 to %d runs, and not %d", maxCompared, len(ids)))
	}
	return respondWithAnalysis(s, w, func() (*shown.Comparison, error) {
		estimates := make([]crossval.Estimate, len(ids))
		for i := range ids {
			id, err := s.Coordinator.Resolve(ids[i])
			if err != nil {
				return nil, err
			}
			if slices.Contains(ids[:i], id) {
				return nil, badRequest(fmt.Errorf("run %s is named twice", id))
			}
			ids[i] = id
			estimates[i], err = s.estimate(r.Context(), id)
			if err != nil {
				return nil, err
			}
		}
		return crossval.Compare(estimates)
	})
}

// estimate returns a run's expected log predictive density: from its folds if it has any,
// and otherwise by leave-one-out cross-validation.
func (s *Server) estimate(ctx context.Context, id string) (crossval.Estimate, error) {
	if _, estimate, err := s.gatherFolds(ctx, id); !errors.Is(err, errNoFolds) {
		return estimate, err
	}
	subject, loo, err := s.leaveOneOut(ctx, id, nil)
	if err != nil {
		return crossval.Estimate{}, err
	}
	return crossval.FromLOO(subject, loo)
}
