package api

import (
	"net/http"
	"path/filepath"
	"strconv"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestSubmitAGridFileAsTheBody(t *testing.T) {
	r := newRig(t)
	const yaml = "target: gaussian\ndim: 3\ngamma: [1, 2]\nchains: 2\nwarmup: 50\ndraws: 40\nseed: 7\n"
	run := r.finish(r.start(newRequest("POST /api/v1/runs", yaml)))
	equal(t, "the command", run.Command, "sweep")
	equal(t, "the seed", run.Seed, 7)
	equal(t, "the number of cells", len(run.Cells), 2)
	equal(t, "the second cell's gamma", run.Cells[1].Gamma, 2)
	equal(t, "its draws", run.Cells[1].Draws, 40)
	equal(t, "its number of parameters", len(run.Cells[1].Parameters), 3)
}

func TestSubmitAForm(t *testing.T) {
	r := newRig(t)
	data := part{name: "data", fileName: "line.csv", content: regressionData}
	for _, spec := range []part{
		{name: "spec", content: regressionSpec},
		{name: "spec", fileName: "grid.json", content: regressionSpec},
	} {
		run := r.finish(r.start(newFormRequest(t, spec, data)))
		slope := run.Cells[0].Parameters[1]
		equal(t, "the command", run.Command, "fit")
		equal(t, "the second parameter", slope.Name, "x")
		const leastSquaresSlope = 0.957
		Near(t, "the slope", slope.Q50, leastSquaresSlope, 0.15)
	}
}

func TestBadSubmissionsStoreNothing(t *testing.T) {
	r := newRig(t)
	// The file is there to be read, but a path in a spec is only a label.
	onServer := strconv.Quote(filepath.Join(Root(), "examples", "synthetic-trial.csv"))
	namesAFile := `{"formula": "recovered ~ arm", "family": "logistic", "data": ` + onServer + `}`
	spec := part{name: "spec", content: regressionSpec}
	ragged := part{name: "data", fileName: "ragged.csv", content: "y,x\n1,2\n1,2,3\n"}
	library := part{name: "stan", fileName: "model.so", content: "code"}
	notAForm := newRequest(submitFit, shortSpec)
	notAForm.Header.Set("Content-Type", "multipart/form-data; boundary=x")

	for message, request := range map[string]*http.Request{
		"unknown command":                 newRequest("POST /api/v1/runs?command=fly", shortSpec),
		"spec: the file is empty":         newFormRequest(t, ragged),
		"spec: line 1: unknown key":       newRequest(submitFit, `{"drawz": 1}`),
		"fit runs one cell":               newRequest(submitFit, `{"target": "gaussian", "gamma": [1, 2]}`),
		"send it as the form's data part": newRequest(submitFit, namesAFile),
		"reading the form":                notAForm,
		"ragged.csv":                      newFormRequest(t, spec, ragged),
		"--allow-native":                  newFormRequest(t, part{name: "spec", content: "{}"}, library),
	} {
		failure := decode[*Error](t, r.do(request), http.StatusBadRequest)
		equal(t, "the code", failure.Code, CodeBadRequest)
		Says(t, failure.Message, message)
	}
	equal(t, "the number of runs", len(Must(r.store.RunIDs())(t)), 0)
}
