package table

import "github.com/maltgrid/maltgrid/internal/support/remark"

// A Kind is the type of a column. Stores hold these numbers.
type Kind int

// The kinds of column.
const (
	Numeric Kind = iota
	Logical      // values are 0 and 1
	Text         // values index Levels
)

// An Order says where the order of a text column's levels comes from. Stores hold these numbers.
type Order int

// Only a client's data frame has an order other than the first of these.
const (
	Alphabetical Order = iota // that of R in an English locale
	Listed                    // a factor's
	Ranked                    // an ordered factor's
)

// A Column is one variable. Missing values are NaN.
type Column struct {
	Name   string
	Kind   Kind
	Values []float64
	Levels []string
	Order  Order
	// Problem says why the column cannot be used as it is.
	// A Text column that has a problem can still serve as a factor, if the user asks for a factor.
	Problem error
	// MissingAs has the first few ways in which the file spells the missing values. An empty cell is "".
	MissingAs []string
	// Remarks are for a user whose model uses the column.
	remark.Remarks
}

// PositionsIn returns the index in levels of each label, or -1.
func PositionsIn(levels, labels []string) []int {
	numberOf := make(map[string]int, len(levels)) // counted from 1
	for i, level := range levels {
		numberOf[level] = i + 1
	}
	positions := make([]int, len(labels))
	for i, label := range labels {
		positions[i] = numberOf[label] - 1
	}
	return positions
}
