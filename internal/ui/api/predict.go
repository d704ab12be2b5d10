package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

func (s *Server) predict(w http.ResponseWriter, r *http.Request, id string) error {
	var predictions *shown.Predictions
	warnings, err := s.answerQuestion(w, r, id, shown.PredictionTypes, func(subject crossval.Subject, q fitted.Question) (err error) {
		predictions, err = subject.Model.Predict(r.Context(), subject.Source, q)
		return err
	})
	if err != nil {
		return err
	}
	predictions.Warnings = append(predictions.Warnings, warnings...)
	return respond(w, http.StatusOK, predictions)
}

func (s *Server) predictEachDraw(w http.ResponseWriter, r *http.Request, id string) error {
	var seed *uint64
	if text := r.URL.Query().Get("seed"); text != "" {
		given, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return badRequest(fmt.Errorf("seed is %.40q, and must be a whole number that is not negative", text))
		}
		seed = &given
	}
	var all *shown.PredictiveDraws
	types := append(slices.Clone(shown.PredictionTypes), shown.LogLikPrediction)
	warnings, err := s.answerQuestion(w, r, id, types, func(subject crossval.Subject, q fitted.Question) (err error) {
		q.Seed = seed
		all, err = subject.Model.PredictEachDraw(r.Context(), subject.Source, q)
		return err
	})
	if err != nil {
		return err
	}
	all.Warnings = append(all.Warnings, warnings...)
	w.Header().Set("Content-Type", "application/octet-stream")
	return stream(w, r, func(body io.Writer) error { return export.WritePredictiveDraws(body, all) })
}

// answerQuestion reads a request for predictions of one of the given types, and calls answer when no other analysis runs.
// It returns the warnings on the draws.
func (s *Server) answerQuestion(
	w http.ResponseWriter, r *http.Request, id string, types []shown.PredictionType, answer func(crossval.Subject, fitted.Question) error,
) (warnings []string, err error) {
	q, err := readQuestion(r, types)
	if err != nil {
		return nil, badRequest(err)
	}
	cell, err := optionalCell(r)
	if err != nil {
		return nil, err
	}
	data, closeFile, err := uploadedData(w, r)
	if err != nil {
		return nil, err
	}
	defer closeFile()
	q.Data = data
	s.analysing.Lock()
	defer s.analysing.Unlock()
	subject, warnings, err := s.subject(r.Context(), id, cell, "predict")
	if err != nil {
		return nil, err
	}
	return warnings, answer(subject, q)
}

func readQuestion(r *http.Request, types []shown.PredictionType) (q fitted.Question, err error) {
	query := r.URL.Query()
	q.Type = cmp.Or(shown.PredictionType(strings.ToLower(query.Get("type"))), shown.MeanPrediction)
	if !slices.Contains(types, q.Type) {
		return q, suggest.Unknown("type of prediction", q.Type, types)
	}
	q.Without = query["without"]
	q.Population, err = strconv.ParseBool(cmp.Or(query.Get("population"), "false"))
	if err != nil {
		return q, fmt.Errorf("population is %.40q, and must be true or false", query.Get("population"))
	}
	q.Probabilities, err = shown.ParseProbabilities(query.Get("probs"))
	return q, err
}
