// This file finds the places in the user's files that a message of Stan's is about. The compiler numbers the lines of the
// one text that it was given, and stanli's own messages have no place at all.

package program

import (
	"fmt"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// compilerMessage matches an error of stanc: its kind, its line and column, an excerpt between rules, and its reason.
var compilerMessage = regexp.MustCompile(`(?s)^(\w+ error) in 'string', line (\d+), column (\d+)[^\n]*\n(?:\s*-{10,}\n.*?\n\s*-{10,}\n)?(.*)$`)

// CompilerError returns an error of stanc with the user's file and line.
func (p *Program) CompilerError(message string) error {
	parts := compilerMessage.FindStringSubmatch(message)
	if parts == nil {
		return fmt.Errorf("%s: %s", p.File(), strings.TrimSpace(message))
	}
	line, _ := strconv.Atoi(parts[2])
	column, _ := strconv.Atoi(parts[3])
	index := min(max(line, 1), len(p.places)) - 1
	reason := strings.Join(strings.Fields(parts[4]), " ")

	// The code is quoted in place of the column, which counts in a line that may have been rewritten.
	const longestQuoted = 40
	code, _, _ := strings.Cut(p.Text[p.lineStarts[index]:], "\n")
	where := ""
	code = strings.TrimSpace(code[min(column, len(code)):])
	if code != "" {
		where = fmt.Sprintf(" at `%.*s`", longestQuoted, code)
	}
	return fmt.Errorf("%s: %s%s: %s", p.places[index], strings.ToLower(parts[1]), where, reason)
}

var (
	// namedVariable matches the messages about one variable's type, size or constraint.
	namedVariable = regexp.MustCompile(`(?:variable name=|MIR check: |^Variable: |unknown data variable )(\w+)`)
	// namedFunction matches the messages of Stan's functions, which begin with their names, and that on a function that stanli lacks.
	namedFunction = regexp.MustCompile(`unsupported function (\w+)|^(?:stanli \w+: )?(\w+): `)
	// densitySuffix ends the functions that a distribution statement calls, those of a truncation included.
	densitySuffix = regexp.MustCompile(`_(lu?p[dm]f|lc?cdf)$`)
)

// VariableIn returns the variable whose type, size or constraint a message is about.
func (p *Program) VariableIn(message string) (Variable, bool) {
	if parts := namedVariable.FindStringSubmatch(message); parts != nil {
		for _, v := range p.Variables {
			if v.Name == parts[1] {
				return v, true
			}
		}
	}
	return Variable{}, false
}

// PlacesOf returns the places that an exception may come from, by the variable, the function or the reject statement that it names.
func (p *Program) PlacesOf(message string) (places []Place) {
	if v, found := p.VariableIn(message); found {
		return []Place{v.Place}
	}
	function := ""
	if parts := namedFunction.FindStringSubmatch(message); parts != nil {
		function = parts[1] + parts[2]
	}
	for i := range p.tokens {
		if p.calls(i, function) || p.rejectsWith(i, message) {
			places = append(places, p.placeOf(i))
		}
	}
	return slices.Compact(places)
}

// calls reports whether token i calls a function: by its name, without its constants, or in a distribution statement.
func (p *Program) calls(i int, function string) bool {
	if p.tokens.at(i+1) != "(" {
		return false
	}
	called := p.tokens[i].text
	if p.tokens.at(i-1) == "~" {
		return called == densitySuffix.ReplaceAllString(function, "")
	}
	return called == function || strings.Replace(called, "_lup", "_lp", 1) == function
}

// rejectsWith reports whether token i begins a statement that throws a message which begins as this one does.
func (p *Program) rejectsWith(i int, message string) bool {
	if word := p.tokens[i].text; word != "reject" && word != "fatal_error" {
		return false
	}
	literal, isString := strings.CutPrefix(p.tokens.at(i+2), `"`)
	return isString && strings.HasPrefix(message, strings.TrimSpace(strings.TrimSuffix(literal, `"`)))
}

// FirstFailing returns the end of the first statement such that the program fails if it is cut off there.
// It bisects, so it calls fails about log₂(n) times for n statements.
func (p *Program) FirstFailing(fails func(text string) bool) (Place, bool) {
	// A cut comes after one token, and stands for the place of another.
	type cut struct{ token, named, openBraces int }
	var cuts []cut
	// A while loop that is cut short may never end, so it counts as one statement.
	const noLoop = -1
	depth, loop, loopDepth := 0, noLoop, 0
	for i, t := range p.tokens {
		depth += nesting(t.text)
		switch {
		case loop == noLoop && t.text == "while":
			loop, loopDepth = i, depth
		case loop == noLoop && t.text == ";" && depth > 0:
			cuts = append(cuts, cut{token: i, named: i, openBraces: depth})
		case loop != noLoop && depth == loopDepth && (t.text == ";" || t.text == "}") && p.tokens.at(i+1) != "else":
			cuts = append(cuts, cut{token: i, named: loop, openBraces: max(depth, 0)})
			loop = noLoop
		}
	}
	first := sort.Search(len(cuts), func(k int) bool {
		return fails(p.Text[:p.tokens[cuts[k].token].end()] + strings.Repeat("}", cuts[k].openBraces))
	})
	if first == len(cuts) {
		return Place{}, false
	}
	return p.placeOf(cuts[first].named), true
}
