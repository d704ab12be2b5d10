package glm

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
)

// A Prior is the user's choice of prior. The zero Prior is the default one, scaled to the data.
type Prior struct {
	// Only leaves out the likelihood.
	Only bool
	// bare, if not nil, is the law of every coefficient that has no other.
	bare *law.Law
	// targeted are in the order given. A later one for the same target wins.
	targeted []targetedLaw
}

// A targetedLaw is a law for a class of parameters, or for one. A nil law stands for the default.
type targetedLaw struct {
	target string
	law    *law.Law
}

// longestLaw bounds how far back the start of a law is looked for.
const longestLaw = 200

var (
	// endsInLaw matches a text that ends in what looks like a law, by itself or after a target.
	endsInLaw = regexp.MustCompile(`(?i)(^|[=~])\s*(flat|default|std_normal|\w+\s*\([^()]*\))\s*$`)
	// bareLaw matches a call alone, so that normal(mean=0, sd=1) is refused as a law and not as a target.
	bareLaw = regexp.MustCompile(`^\w+\s*\([^()]*\)$`)
)

// maxPriorBytes has room for a law by name on each of the most coefficients.
const maxPriorBytes = 200_000

// ParsePrior reads a list of laws, each bare or as TARGET=LAW.
func ParsePrior(text string) (Prior, error) {
	if len(text) > maxPriorBytes {
		return Prior{}, fmt.Errorf("the priors are longer than the limit of %d bytes", maxPriorBytes)
	}
	var p Prior
	for _, item := range splitPriors(text) {
		target, source := cutTarget(item)
		var parsed *law.Law
		if !strings.EqualFold(source, "default") {
			l, err := law.Parse(source)
			if err != nil {
				return Prior{}, fmt.Errorf("prior %.80q: %w", item, err)
			}
			parsed = &l
		}
		switch {
		case target != "":
			p.targeted = append(p.targeted, targetedLaw{target: target, law: parsed})
		case parsed != nil && parsed.Positive():
			return Prior{}, fmt.Errorf("prior %.80q is for a positive parameter, so name one, as in sigma=%.80s", item, item)
		case parsed != nil && isForCorrelations(parsed):
			return Prior{}, fmt.Errorf("prior %.80q is for correlations, so write cor=%.80s", item, item)
		default:
			p.bare = parsed
		}
	}
	return p, nil
}

// splitPriors cuts at the commas and semicolons that follow a law. A target may hold others.
func splitPriors(text string) (items []string) {
	start, depth := 0, 0
	for i, r := range text + ";" {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case i == len(text) || depth <= 0 && (r == ';' || r == ',') && endsInLaw.MatchString(text[max(start, i-longestLaw):i]):
			if item := strings.TrimSpace(text[start:i]); item != "" {
				items = append(items, item)
			}
			start, depth = i+1, 0
		}
	}
	return items
}

// cutTarget splits at the last = or ~, which a law never holds.
func cutTarget(item string) (target, source string) {
	at := strings.LastIndexAny(item, "=~")
	if at < 0 || bareLaw.MatchString(item) {
		return "", item
	}
	return strings.TrimSpace(item[:at]), strings.TrimSpace(item[at+1:])
}
