package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

const (
	maxUpload    = 8 << 30
	uploadMemory = 8 << 20 // the rest goes to a temporary file
)

// submit takes a grid file as the body, or a form with the parts spec, data and
// stan. Paths in the spec only label the uploads: the server never opens them.
func (s *Server) submit(w http.ResponseWriter, r *http.Request, _ string) error {
	if !s.Accepts {
		return errBusy
	}
	command := plan.Command(cmp.Or(r.URL.Query().Get("command"), string(plan.Sweep)))
	if command != plan.Sweep && command != plan.Fit {
		return badRequest(suggest.Unknown("command", command, []plan.Command{plan.Sweep, plan.Fit}))
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxUpload)
	isForm := strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/")
	if isForm {
		if err := r.ParseMultipartForm(uploadMemory); err != nil {
			return badRequest(fmt.Errorf("reading the form: %w", err))
		}
	}
	options, err := readSpec(r, isForm)
	if err != nil {
		return badRequest(fmt.Errorf("spec: %w", err))
	}
	inputs := plan.Inputs{Files: map[string]io.Reader{}, AllowNative: s.AllowNative, Remote: s.Remote}
	for _, flag := range options.Model.Files() {
		content, header, err := r.FormFile(flag.Name)
		if err != nil && flag.Given() {
			return badRequest(fmt.Errorf("the spec names a file that was not uploaded: send it as the form's %s part", flag.Name))
		}
		if err != nil {
			continue
		}
		defer content.Close()
		flag.SetPath(cmp.Or(flag.Value(), header.Filename))
		inputs.Files[flag.Name] = content
	}
	prepared, err := plan.Prepare(r.Context(), command, options, inputs)
	if err != nil {
		return badRequest(err)
	}
	id, err := s.Coordinator.Submit(prepared)
	if err != nil {
		return err
	}
	return s.respondStatus(w, r, http.StatusCreated, id, 0)
}

// readSpec reads the grid file that is the request's body, or the part of its form called spec.
func readSpec(r *http.Request, isForm bool) (plan.Options, error) {
	if !isForm {
		return plan.ReadOptions(r.Body, "")
	}
	file, _, err := r.FormFile("spec")
	if err != nil {
		return plan.ReadOptions(strings.NewReader(r.PostFormValue("spec")), "")
	}
	defer file.Close()
	return plan.ReadOptions(file, "")
}
