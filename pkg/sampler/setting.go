package sampler

import (
	"fmt"
	"strconv"
	"strings"
)

// A Setting is a given number or a multiple of what warm-up finds best.
// The zero Setting is tuned. As text it reads "0.2", "auto" or "auto*2".
type Setting struct {
	fixed bool
	// value is the number itself or, for a tuned setting, its factor, with 0 standing for 1.
	value float64
}

// Fixed returns the setting that is exactly v.
func Fixed(v float64) Setting {
	// Adding 0 turns −0 into 0. A setting's text seeds its chains, so equal settings must read the same.
	return Setting{fixed: true, value: v + 0}
}

// Tuned returns the setting that is factor times the tuned value. The factor must be positive.
func Tuned(factor float64) Setting {
	if factor == 1 {
		return Setting{}
	}
	return Setting{value: factor}
}

// Value returns the number of a fixed setting, and whether it is one.
func (s Setting) Value() (v float64, fixed bool) {
	if !s.fixed {
		return 0, false
	}
	return s.value, true
}

// String returns the text that [Setting.UnmarshalText] reads.
func (s Setting) String() string {
	number := strconv.FormatFloat(s.value, 'g', -1, 64)
	switch {
	case s.fixed:
		return number
	case s.value == 0:
		return "auto"
	default:
		return "auto*" + number
	}
}

// MarshalText implements [encoding.TextMarshaler].
func (s Setting) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Setting) UnmarshalText(text []byte) error {
	word := strings.ToLower(strings.TrimSpace(string(text)))
	if word == "auto" {
		*s = Setting{}
		return nil
	}
	number, tuned := strings.CutPrefix(word, "auto*")
	v, err := strconv.ParseFloat(number, 64)
	positive := v > 0 // and so not NaN
	switch {
	case err != nil || tuned && !positive:
		return fmt.Errorf("%.40q is not a number, auto, or a positive multiple such as auto*2", text)
	case tuned:
		*s = Tuned(v)
	default:
		*s = Fixed(v)
	}
	return nil
}
