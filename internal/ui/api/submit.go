package api

import (
	"cmp"
	"errors"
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
	spec := io.Reader(r.Body)
	var data, library upload
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		if err := r.ParseMultipartForm(uploadMemory); err != nil {
			return badRequest(fmt.Errorf("reading the form: %w", err))
		}
		spec = strings.NewReader(r.PostFormValue("spec"))
		file := part(r, "spec")
		data, library = part(r, "data"), part(r, "stan")
		defer file.close()
		defer data.close()
		defer library.close()
		if file.content != nil {
			spec = file.content
		}
	}
	options, err := plan.ReadOptions(spec, "")
	if err != nil {
		return badRequest(fmt.Errorf("spec: %w", err))
	}
	if options.Data != "" && data.content == nil || options.Stan != "" && library.content == nil {
		return badRequest(errors.New("the spec names a file that was not uploaded: send it as the form's data or stan part"))
	}
	options.Data, options.Stan = cmp.Or(options.Data, data.name), cmp.Or(options.Stan, library.name)
	prepared, err := plan.Prepare(r.Context(), command, options, plan.Inputs{Data: data.content, Library: library.content, AllowNative: s.AllowNative, Remote: s.Remote})
	if err != nil {
		return badRequest(err)
	}
	id, err := s.Coordinator.Submit(prepared)
	if err != nil {
		return err
	}
	return s.respondStatus(w, r, http.StatusCreated, id, 0)
}

// An upload is a file of a form. It has no content if the form lacks it.
type upload struct {
	name    string
	content io.ReadCloser
}

func part(r *http.Request, name string) upload {
	content, header, err := r.FormFile(name)
	if err != nil {
		return upload{}
	}
	return upload{header.Filename, content}
}

func (u upload) close() {
	if u.content != nil {
		_ = u.content.Close()
	}
}
