// Package nullable has a number that JSON can hold even where it is undefined.
package nullable

import (
	"encoding/json"
	"math"
)

// A Number is null in JSON where it is NaN or infinite.
type Number float64

// Undefined returns the Number that null stands for.
func Undefined() Number { return Number(math.NaN()) }

// Defined reports whether n is finite.
func (n Number) Defined() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Defined() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Undefined() // null leaves it so
	return json.Unmarshal(text, (*float64)(n))
}
