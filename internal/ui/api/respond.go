package api

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
)

func respond[T document](w http.ResponseWriter, status int, body T) error {
	encoded, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(encoded, '\n')) // it fails only if the client has gone
	return nil
}

func respondError(w http.ResponseWriter, err error) {
	failure := classify(err)
	// A browser must not save the error as the file that it asked for.
	w.Header().Del("Content-Disposition")
	_ = respond(w, failure.Status, failure) // an Error always encodes
}

// respondHTML renders the whole page first, so that a failure can still be answered with an error.
func respondHTML(w http.ResponseWriter, status int, render func(io.Writer) error) error {
	var page bytes.Buffer
	if err := render(&page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // it fails only if the client has gone
	return nil
}
