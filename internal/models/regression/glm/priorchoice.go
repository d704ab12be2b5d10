package glm

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
)

// A Prior is the user's choice of prior. The zero Prior is the default one, scaled to the data.
type Prior struct {
	// Only says that the prior alone is to be sampled, without the likelihood.
	Only bool
	// bare, if not nil, is the distribution of every coefficient that has no other.
	bare *distribution.Distribution
	// targeted holds the priors that have a target, in the order given. A later one for the same target wins.
	targeted []targetedPrior
	// stored, if not nil, is the density that this choice gave in an earlier fit of the same design.
	stored *priorDensity
}

// AsStored returns the choice with the very density that a packed [Posterior] of the same design has, so that a refit keeps its
// prior even if the defaults have changed since. grouped says that the design has group-level terms.
func (p Prior) AsStored(packed []byte, grouped bool) (Prior, error) {
	h, _, err := unpack(packed, grouped)
	if err != nil {
		return Prior{}, err
	}
	p.stored = &h.prior
	return p, nil
}

// A targetedPrior is a distribution for a class of parameters, or for one. A nil distribution stands for the default.
type targetedPrior struct {
	target       string
	distribution *distribution.Distribution
}

// longestDistribution bounds how far back the start of a distribution is looked for.
const longestDistribution = 200

var (
	// endsInDistribution matches a text that ends in what looks like a distribution, by itself or after a target.
	endsInDistribution = regexp.MustCompile(`(?i)(^|[=~])\s*(flat|default|std_normal|\w+\s*\([^()]*\))\s*$`)
	// bareCall matches a call alone, so that normal(mean=0, sd=1) is refused as a distribution and not as a target.
	bareCall = regexp.MustCompile(`^\w+\s*\([^()]*\)$`)
)

// maxPriorBytes has room for a distribution by name on each of the most coefficients.
const maxPriorBytes = 200_000

// ParsePrior reads a list of distributions, each bare or as TARGET=DISTRIBUTION.
func ParsePrior(text string) (Prior, error) {
	if len(text) > maxPriorBytes {
		return Prior{}, fmt.Errorf("the priors are longer than the limit of %d bytes", maxPriorBytes)
	}
	var p Prior
	for _, item := range splitPriors(text) {
		target, source := cutTarget(item)
		var parsed *distribution.Distribution
		if !strings.EqualFold(source, "default") {
			l, err := distribution.Parse(source)
			if err != nil {
				return Prior{}, fmt.Errorf("prior %.80q: %w", item, err)
			}
			parsed = &l
		}
		switch {
		case target != "":
			p.targeted = append(p.targeted, targetedPrior{target: target, distribution: parsed})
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

// splitPriors cuts a list at the commas and semicolons that follow a distribution. The name of a target may hold others.
func splitPriors(text string) (items []string) {
	start, depth := 0, 0
	for i, r := range text + ";" {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case i == len(text) || depth <= 0 && (r == ';' || r == ',') && endsInDistribution.MatchString(text[max(start, i-longestDistribution):i]):
			if item := strings.TrimSpace(text[start:i]); item != "" {
				items = append(items, item)
			}
			start, depth = i+1, 0
		}
	}
	return items
}

// cutTarget splits one prior at its last = or ~, which a distribution never holds.
func cutTarget(item string) (target, source string) {
	at := strings.LastIndexAny(item, "=~")
	if at < 0 || bareCall.MatchString(item) {
		return "", item
	}
	return strings.TrimSpace(item[:at]), strings.TrimSpace(item[at+1:])
}
