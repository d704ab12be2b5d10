package api

import (
	"cmp"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

const (
	// maxUpload, 8 GiB, keeps one request from filling the disk without end.
	maxUpload = 8 << 30
	// uploadMemory is how much of a form's files is held in memory. The rest goes to a temporary file.
	uploadMemory = 8 << 20
	// specPart is the part of a form that holds the grid file. Each other part is named for the flag whose file it is.
	specPart = "spec"
)

var commands = []plan.Command{plan.Sweep, plan.Fit}

// submit takes a grid file as the body, or a form with the part spec and one for each
// file. Paths in the spec only label the uploads: the server never opens them.
func (s *Server) submit(w http.ResponseWriter, r *http.Request) error {
	if !s.Accepts {
		return errBusy
	}
	command := plan.Command(cmp.Or(r.URL.Query().Get("command"), string(plan.Sweep)))
	if !slices.Contains(commands, command) {
		return badRequest(suggest.Unknown("command", command, commands))
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxUpload)
	options, err := readOptions(r)
	if err != nil {
		return badRequest(err)
	}
	// The files stay open until the run is stored, as its blobs may be read from them.
	files, err := openUploads(r, &options)
	if err != nil {
		return badRequest(err)
	}
	defer files.close()

	inputs := plan.Inputs{Files: files.readers(), AllowNative: s.AllowNative, Remote: s.Remote, ModelTimeout: s.ModelTimeout, LoadTimeout: s.LoadTimeout}
	prepared, err := plan.Prepare(r.Context(), command, options, inputs)
	if err != nil {
		return badRequest(err)
	}
	id, err := s.Coordinator.Submit(prepared)
	if err != nil {
		return err
	}
	return s.respondWithStatus(w, r, http.StatusCreated, id)
}

// readOptions reads the grid file that is the request's body, or a part of its form.
func readOptions(r *http.Request) (plan.Options, error) {
	if !strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		return readSpec(r.Body)
	}
	if err := r.ParseMultipartForm(uploadMemory); err != nil {
		return plan.Options{}, fmt.Errorf("reading the form: %w", err)
	}
	file, _, err := r.FormFile(specPart)
	if err != nil {
		// It was sent as a plain field, or not at all.
		return readSpec(strings.NewReader(r.PostFormValue(specPart)))
	}
	defer file.Close()
	return readSpec(file)
}

func readSpec(spec io.Reader) (plan.Options, error) {
	options, err := plan.ReadOptions(spec, "")
	if err != nil {
		return plan.Options{}, fmt.Errorf("spec: %w", err)
	}
	return options, nil
}

// uploads are the open files of a form, by the flag that each is for.
type uploads map[string]multipart.File

// openUploads opens the model's files. One that the options do not name is entered in them under the name it was sent with.
func openUploads(r *http.Request, options *plan.Options) (uploads, error) {
	files := uploads{}
	for _, named := range options.Model.Files() {
		file, header, err := r.FormFile(named.Key)
		switch {
		case err == nil:
			files[named.Key] = file
			named.SetPath(cmp.Or(named.Path, header.Filename))
		case named.Path != "":
			files.close()
			return nil, fmt.Errorf("the spec names a file that was not uploaded: send it as the form's %s part", named.Key)
		}
	}
	return files, nil
}

func (u uploads) readers() map[string]io.Reader {
	readers := map[string]io.Reader{}
	for flag, file := range u {
		readers[flag] = file
	}
	return readers
}

func (u uploads) close() {
	for _, file := range u {
		_ = file.Close() // they are only read
	}
}
