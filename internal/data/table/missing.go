package table

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// A missingRule says which cells are missing values. An empty cell is always missing.
type missingRule struct {
	// given says that the user's tokens replace the usual tokens.
	given  bool
	tokens []string
	// numbers are the tokens that are numbers, which match however they are spelt.
	numbers []float64
}

// newMissingRule takes the user's tokens for a missing value, or nil for the usual tokens.
func newMissingRule(tokens []string) *missingRule {
	rule := &missingRule{given: tokens != nil, tokens: tokens}
	for _, token := range tokens {
		if v, err := strconv.ParseFloat(token, 64); err == nil {
			rule.numbers = append(rule.numbers, v)
		}
	}
	return rule
}

const longestMissing = len("#NULL!")

// anywhere reports whether a cell means a missing value in a column of any kind.
func (r *missingRule) anywhere(field []byte) bool {
	switch {
	case len(field) == 0:
		return true
	case r.given:
		return slices.ContainsFunc(r.tokens, func(token string) bool { return token == string(field) })
	case len(field) > longestMissing || isDigit(field[0]):
		return false // spares most cells the change of case
	}
	switch strings.ToUpper(string(field)) {
	case "NA", "N/A", "N.A.", "#N/A", "#NA", "<NA>", "NAN", "-NAN", "NULL", "#NULL!", `\N`, ".":
		return true
	}
	return false
}

// amongNumbers reports whether a cell means a missing value in a numeric column. In a text column it may be a level.
func (r *missingRule) amongNumbers(field []byte) bool {
	if r.given || len(field) > len("MISSING") {
		return false
	}
	upper := strings.ToUpper(string(field))
	switch upper {
	case "NONE", "MISSING", "NIL", "?", "-", "--", "–", "—", "NAT", "._":
		return true
	}
	// Stata and SAS give each reason for a missing value a letter.
	return len(upper) == 2 && upper[0] == '.' && 'A' <= upper[1] && upper[1] <= 'Z'
}

func isNotLetter(r rune) bool { return !unicode.IsLetter(r) }

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// mostTokens is how many of a column's tokens for a missing value are remembered, which is as many as a note can list.
const mostTokens = 5

// tokenSet holds the first few distinct tokens that it is given.
type tokenSet []string

func (s *tokenSet) add(field []byte) {
	if len(*s) < mostTokens && !slices.ContainsFunc(*s, func(token string) bool { return token == string(field) }) {
		*s = append(*s, text.String(field))
	}
}

// doubtfulTokens returns the tokens for a missing value in a text column that could as well be levels: words such as Na, which
// is sodium, and R's own NA if the levels are all abbreviations too, as it may then be North America.
func doubtfulTokens(c *Column) (doubtful []string) {
	isWord := func(s string) bool { return s != "" && !strings.ContainsFunc(s, isNotLetter) }
	notAbbreviation := func(s string) bool { return len(s) < len("NA") || !isWord(s) || strings.ToUpper(s) != s }
	for _, token := range c.MissingAs {
		if isWord(token) && (token != "NA" || !slices.ContainsFunc(c.Levels, notAbbreviation)) {
			doubtful = append(doubtful, token)
		}
	}
	return doubtful
}
