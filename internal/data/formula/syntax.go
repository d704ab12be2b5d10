package formula

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

type nodeKind int

const (
	nameNode nodeKind = iota
	numberNode
	stringNode
	logicalNode
	callNode
	operatorNode // with one or two arguments
	bracketNode
)

// A node is an R expression.
type node struct {
	kind   nodeKind
	text   string // the name, string, function or operator
	number float64
	// integer says that a number is written as in 2L.
	integer bool
	args    []*node

	// In a call, argNames holds the name of each argument as it is written, or "", and bound maps each parameter to its argument.
	argNames  []string
	bound     map[string]*node
	namespace string // such as "splines::" or "np."
	// pythonList says that a call of c() is written as in ["a", "b"].
	pythonList bool
}

func (n *node) isDot() bool { return n.kind == nameNode && n.text == "." }

// isCall reports whether n calls one of the functions.
func (n *node) isCall(functions ...string) bool {
	return n.kind == callNode && slices.Contains(functions, n.text)
}

func (n *node) isFactorCall() bool {
	return n.isCall("factor", "as.factor", "ordered", "as.ordered", "relevel", "C")
}

// isBasis reports whether n gives several columns of numbers.
func (n *node) isBasis() bool { return n.unwrapped().isCall("poly", "ns") }

func (n *node) isMembership() bool { return n.kind == operatorNode && n.text == "%in%" }

// subject returns the argument that a call acts on.
func (n *node) subject() *node { return n.bound["x"] }

// unwrapped returns n without the brackets and calls of I() around it.
func (n *node) unwrapped() *node {
	for n.kind == bracketNode || n.isCall("I") {
		n = n.args[0]
	}
	return n
}

// truthOf has R's and Python's names for the logical constants.
var truthOf = map[string]float64{"TRUE": 1, "T": 1, "True": 1, "FALSE": 0, "F": 0, "False": 0}

// takeAsLogical turns a name such as TRUE into a constant.
// It is only for positions where no column is allowed, as elsewhere T may be a column.
func (n *node) takeAsLogical() {
	if truth, isTruth := truthOf[n.text]; isTruth && n.kind == nameNode {
		n.kind = logicalNode
		n.number = truth
	}
}

func (n *node) comparesWithText() bool {
	return n.kind == operatorNode && (n.text == "==" || n.text == "!=") && n.args[1].kind == stringNode
}

// listsText reports whether n is like x %in% c("a", "b").
func (n *node) listsText() bool {
	isText := func(item *node) bool { return item.kind == stringNode }
	return n.isMembership() && (isText(n.args[1]) || slices.ContainsFunc(n.args[1].args, isText))
}

// String writes the expression as R's deparse does, which is how coefficients get their names.
func (n *node) String() string {
	var b strings.Builder
	n.write(&b)
	return b.String()
}

func (n *node) write(b *strings.Builder) {
	switch {
	case n.kind == nameNode:
		b.WriteString(quoteName(n.text))
	case n.kind == logicalNode:
		b.WriteString(n.text)
	case n.integer:
		b.WriteString(strconv.Itoa(int(n.number)))
	case n.kind == numberNode:
		b.WriteString(formatNumber(n.number))
	case n.kind == stringNode:
		b.WriteString(strconv.Quote(n.text))
	case n.pythonList:
		b.WriteString("[")
		n.writeArguments(b)
		b.WriteString("]")
	case n.kind == callNode || n.kind == bracketNode:
		b.WriteString(n.namespace + n.text + "(")
		n.writeArguments(b)
		b.WriteString(")")
	case len(n.args) == 1:
		b.WriteString(n.text)
		n.args[0].write(b)
	default:
		n.args[0].write(b)
		if strings.ContainsAny(n.text, "/^:") { // R puts no spaces around these
			b.WriteString(n.text)
		} else {
			b.WriteString(" " + n.text + " ")
		}
		n.args[1].write(b)
	}
}

func (n *node) writeArguments(b *strings.Builder) {
	for i, arg := range n.args {
		if i > 0 {
			b.WriteString(", ")
		}
		if n.kind == callNode && n.argNames[i] != "" {
			b.WriteString(n.argNames[i] + " = ")
		}
		arg.write(b)
	}
}

// appendNames appends the column names that the expression mentions.
func (n *node) appendNames(dst []string) []string {
	if n.kind == nameNode {
		return append(dst, n.text)
	}
	for _, arg := range n.args {
		dst = arg.appendNames(dst)
	}
	return dst
}

// appendFactors appends the names of the columns that the expression takes as categories.
func (n *node) appendFactors(dst []string) []string {
	switch {
	case n.isFactorCall() && n.subject().kind == nameNode:
		return append(dst, n.subject().text)
	case (n.comparesWithText() || n.listsText()) && n.args[0].kind == nameNode:
		return append(dst, n.args[0].text)
	}
	for _, arg := range n.args {
		dst = arg.appendFactors(dst)
	}
	return dst
}

// reserved are the words that R takes as names only in backquotes.
var reserved = strings.Fields("if else repeat while function for next break in TRUE FALSE NULL Inf NaN NA")

func isNameRune(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '_'
}

func startsNumber(s string) bool {
	s = strings.TrimPrefix(s, ".")
	return s != "" && '0' <= s[0] && s[0] <= '9'
}

// isSyntactic reports whether R takes a name without backquotes.
func isSyntactic(name string) bool {
	if name == "" || name[0] == '_' || startsNumber(name) || slices.Contains(reserved, name) {
		return false
	}
	return !strings.ContainsFunc(name, func(r rune) bool { return !isNameRune(r) })
}

func quoteName(name string) string {
	if isSyntactic(name) {
		return name
	}
	return "`" + strings.NewReplacer(`\`, `\\`, "`", "\\`", "\n", `\n`).Replace(name) + "`"
}

// significantDigits is how many R's deparse and as.character keep.
const significantDigits = 15

// formatNumber formats a number as R does: rounded, and in fixed notation unless that is wider than scientific notation.
func formatNumber(v float64) string {
	v += 0 // turns -0 into 0, which R does not tell apart
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', significantDigits-1, 64), 64)
	fixed := strconv.FormatFloat(rounded, 'f', -1, 64)
	scientific := strconv.FormatFloat(rounded, 'e', -1, 64)
	if len(fixed) <= len(scientific) {
		return fixed
	}
	return scientific
}
