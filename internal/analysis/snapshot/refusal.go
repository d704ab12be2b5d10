package snapshot

import "fmt"

// A Refusal is the error of a request that cannot be met as it stands, and that the user must correct.
type Refusal struct{ Reason string }

func (r Refusal) Error() string { return r.Reason }

// Refusef returns a Refusal.
func Refusef(format string, args ...any) error { return Refusal{Reason: fmt.Sprintf(format, args...)} }
