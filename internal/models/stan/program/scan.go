package program

import (
	"regexp"
	"strings"
)

// A token is a word, a number, a string, an include directive, a comment or one other character.
type token struct {
	text string
	// start is its offset in the text that was scanned.
	start int
}

func (t token) end() int { return t.start + len(t.text) }

// lexeme matches each token. A # that begins no directive is a comment, as it was before Stan 2.33.
// A string ends with its line, and a comment with the text, if it is not closed.
var lexeme = regexp.MustCompile(`//.*|/\*(?s:.*?)(?:\*/|\z)|#include(?:\s*(?:"[^"\n]*"|<[^>\n]*>)|\s+\S+)|#.*|"[^"\n]*"?|\w+|\S`)

const includeKeyword = "#include"

// scan splits a text into tokens, comments among them.
func scan(text string) []token {
	spans := lexeme.FindAllStringIndex(text, -1)
	tokens := make([]token, len(spans))
	for i, span := range spans {
		tokens[i] = token{text: text[span[0]:span[1]], start: span[0]}
	}
	return tokens
}

// included returns the name of the file that the token includes, if it is a directive.
func (t token) included() (name string, isDirective bool) {
	rest, found := strings.CutPrefix(t.text, includeKeyword)
	if !found || rest == "" || !strings.ContainsAny(rest[:1], " \t\n\"<") {
		return "", false
	}
	return strings.Trim(strings.TrimSpace(rest), `"<>`), true
}

func (t token) isComment() bool {
	_, isDirective := t.included()
	return strings.HasPrefix(t.text, "//") || strings.HasPrefix(t.text, "/*") || t.text[0] == '#' && !isDirective
}

// isOpenComment reports whether the token begins a comment that is never closed.
func (t token) isOpenComment() bool {
	body, isBlock := strings.CutPrefix(t.text, "/*")
	return isBlock && !strings.HasSuffix(body, "*/")
}

func (t token) isName() bool {
	first := t.text[0]
	return 'a' <= first && first <= 'z' || 'A' <= first && first <= 'Z'
}

// A tokenList is the tokens of a text that has no comments.
type tokenList []token

// at returns the text of token i, or "" if there is none.
func (l tokenList) at(i int) string {
	if i < 0 || i >= len(l) {
		return ""
	}
	return l[i].text
}

// nesting returns 1 for a token that opens a bracket of any kind, −1 for one that closes it, and otherwise 0.
func nesting(text string) int {
	switch text {
	case "(", "[", "{":
		return 1
	case ")", "]", "}":
		return -1
	default:
		return 0
	}
}

// next returns the index of the first token from i on that is one of the wanted and is in no further brackets.
// If the text or the statement ends first, it returns len(l).
func (l tokenList) next(i int, wanted ...string) int {
	for depth := 0; i < len(l) && depth >= 0; i++ {
		for _, text := range wanted {
			if depth == 0 && l[i].text == text {
				return i
			}
		}
		if l[i].text == ";" {
			break
		}
		depth += nesting(l[i].text)
	}
	return len(l)
}

// skipGroup returns the index after the bracketed group that begins at token i, or i if none does.
func (l tokenList) skipGroup(i int, opening, closing string) int {
	if l.at(i) != opening {
		return i
	}
	return l.next(i+1, closing) + 1
}

// blank returns a text with spaces in place of everything but its line ends, so that what follows keeps its line and column.
func blank(text string) string {
	spaces := []byte(text)
	for i, c := range spaces {
		if c != '\n' {
			spaces[i] = ' '
		}
	}
	return string(spaces)
}
