package glm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
)

// mostDefaultsListed keeps the note to a paragraph. Every prior that the user gave is listed.
const mostDefaultsListed = 40

// A priorWording gathers the distributions in force, to be put in a sentence.
type priorWording struct {
	// clauses are in the order of their first parameter. Neighbours that were given the same distribution share one.
	clauses []priorClause
	// aux holds a clause for each auxiliary parameter that has a proper prior, and flatAux names the others.
	aux     []string
	flatAux []string
	// defaults counts the coefficients that have the default distribution, and bare those that have the bare one.
	defaults, bare int
	// joint says that the defaults are the margins of the g-prior.
	joint bool
}

type priorClause struct {
	names        []string
	distribution string
	given        bool
}

func (w *priorWording) hasRoom() bool { return w.defaults < mostDefaultsListed }

func (w *priorWording) addDefault(name string, l distribution.Distribution) {
	if w.hasRoom() {
		w.clauses = append(w.clauses, priorClause{names: []string{name}, distribution: l.Rounded()})
	}
	w.defaults++
}

func (w *priorWording) addGiven(name string, l distribution.Distribution, isBare bool) {
	last := len(w.clauses) - 1
	switch {
	case isBare:
		w.bare++
	case last >= 0 && w.clauses[last].given && w.clauses[last].distribution == l.String():
		w.clauses[last].names = append(w.clauses[last].names, name)
	default:
		w.clauses = append(w.clauses, priorClause{names: []string{name}, distribution: l.String(), given: true})
	}
}

func (w *priorWording) addAuxiliary(name string, l distribution.Distribution, text string) {
	switch {
	case l.Flat():
		w.flatAux = append(w.flatAux, name)
	case l.Positive():
		w.aux = append(w.aux, name+" ~ "+text)
	default:
		w.aux = append(w.aux, name+" ~ "+text+", truncated at 0")
	}
}

// sentence gives the prior in force. bare is the distribution that the user gave with no target, or nil.
func (w *priorWording) sentence(bare *distribution.Distribution) string {
	var distributions []string
	for _, c := range w.clauses {
		distributions = append(distributions, ListNames(c.names)+" ~ "+c.distribution)
	}
	if w.defaults > mostDefaultsListed {
		distributions = append(distributions, "the rest scaled likewise")
	}
	if w.joint {
		distributions[0] = "weak on the fitted values, with correlated coefficients whose margins are " + distributions[0]
	}
	other := ""
	if len(distributions) > 0 {
		other = "other "
	}
	var flatOn []string
	switch {
	case w.bare == 0:
	case bare.Flat():
		flatOn = append(flatOn, "on the "+other+"coefficients")
	default:
		distributions = append(distributions, fmt.Sprintf("every %scoefficient ~ %s", other, bare))
	}
	for _, name := range w.flatAux {
		flatOn = append(flatOn, fmt.Sprintf("on %s > 0", name))
	}
	if len(flatOn) > 0 {
		distributions = append(distributions, "flat "+strings.Join(flatOn, " and "))
	}
	return "Prior: " + strings.Join(slices.Concat(distributions, w.aux), "; ") + "."
}
