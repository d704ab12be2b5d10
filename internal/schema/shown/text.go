package shown

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Short writes n to three significant digits, but never rounds a whole number of up to nine.
func Short(n Number) string {
	const threeDigits, tenDigits = 100, 1e9
	if size := math.Abs(float64(n)); !n.Defined() || size >= threeDigits && size < tenDigits {
		return Fixed(n, 0)
	}
	return strconv.FormatFloat(float64(n), 'g', 3, 64)
}

// Fixed writes n with the given number of decimals.
func Fixed(n Number, decimals int) string {
	if !n.Defined() {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'f', decimals, 64)
}

// estimate writes n to the third significant digit of its parameter's sd.
func estimate(n, sd Number) string {
	// Beyond these, fixed notation would stretch a column.
	const mostDecimals, largestFixed = 8, 1e12
	decimals := 2 - math.Floor(math.Log10(float64(sd)))
	if !n.Defined() || sd > 0 && decimals <= mostDecimals && math.Abs(float64(n)) < largestFixed {
		return Fixed(n, int(max(decimals, 0)))
	}
	return fmt.Sprintf("%.6g", n)
}

var shellSafe = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Quote returns word as a POSIX shell must be given it.
func Quote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
