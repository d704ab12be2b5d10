// Package remark gathers what a user should be told of how their data and model were understood.
package remark

import "fmt"

// Remarks are whole sentences, in the order in which they came up.
type Remarks struct {
	// Notes say what was done.
	Notes []string
	// Warnings say why the answer may not be the one that the user wants.
	Warnings []string
}

// Notef adds a note.
func (r *Remarks) Notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// Warnf adds a warning.
func (r *Remarks) Warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// Add appends the notes and the warnings of other.
func (r *Remarks) Add(other Remarks) {
	r.Notes = append(r.Notes, other.Notes...)
	r.Warnings = append(r.Warnings, other.Warnings...)
}
