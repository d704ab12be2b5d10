package table

import "strings"

const longestMissing = len("#NULL!")

// isMissing knows the spellings that mean missing in any column.
func isMissing(field []byte) bool {
	if len(field) == 0 {
		return true
	}
	if len(field) > longestMissing || isDigit(field[0]) {
		return false // spares most cells the change of case
	}
	switch strings.ToUpper(string(field)) {
	case "NA", "N/A", "N.A.", "#N/A", "#NA", "<NA>", "NAN", "-NAN", "NULL", "#NULL!", `\N`, ".":
		return true
	}
	return false
}

// isMissingNumber knows those that mean missing among numbers, but may be a level among text.
func isMissingNumber(field []byte) bool {
	switch strings.ToUpper(string(field)) {
	case "NONE", "MISSING", "NIL", "?", "-", "--", "–", "—":
		return true
	}
	return false
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }
