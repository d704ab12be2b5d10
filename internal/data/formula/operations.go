package formula

import "math"

// An operation computes one row of a result. A unary operation ignores b.
type operation func(a, b float64) float64

func identity(a, _ float64) float64 { return a }

func logToBase(a, base float64) float64 { return math.Log(a) / math.Log(base) }

// unary holds the functions and signs that act on each row alone.
var unary = map[string]operation{
	"log":    func(a, _ float64) float64 { return math.Log(a) },
	"sqrt":   func(a, _ float64) float64 { return math.Sqrt(a) },
	"exp":    func(a, _ float64) float64 { return math.Exp(a) },
	"log10":  func(a, _ float64) float64 { return math.Log10(a) },
	"log2":   func(a, _ float64) float64 { return math.Log2(a) },
	"log1p":  func(a, _ float64) float64 { return math.Log1p(a) },
	"abs":    func(a, _ float64) float64 { return math.Abs(a) },
	"plogis": func(a, _ float64) float64 { return 1 / (1 + math.Exp(-a)) },
	"qlogis": func(a, _ float64) float64 { return math.Log(a) - math.Log1p(-a) },
	"pnorm":  func(a, _ float64) float64 { return math.Erfc(-a/math.Sqrt2) / 2 },
	"offset": identity,
	"+":      identity,
	"-":      func(a, _ float64) float64 { return -a },
}

var arithmetic = map[string]operation{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
	"^": math.Pow,
}

// logic holds the operators that give a logical column. Any number but 0 is true.
var logic = map[string]func(a, b float64) bool{
	"<":  func(a, b float64) bool { return a < b },
	"<=": func(a, b float64) bool { return a <= b },
	">":  func(a, b float64) bool { return a > b },
	">=": func(a, b float64) bool { return a >= b },
	"==": func(a, b float64) bool { return a == b },
	"!=": func(a, b float64) bool { return a != b },
	"&":  func(a, b float64) bool { return a != 0 && b != 0 },
	"|":  func(a, b float64) bool { return a != 0 || b != 0 },
	"!":  func(a, _ float64) bool { return a == 0 },
}

func indicator(ok bool) float64 {
	if ok {
		return 1
	}
	return 0
}
