package glm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
)

// mostDefaultsListed keeps the note to a paragraph. Laws that the user gave are all there.
const mostDefaultsListed = 40

// A priorWording gathers the laws in force, to be put in a sentence.
type priorWording struct {
	// clauses are in the order of their first parameter. Neighbours that were given the same law share one.
	clauses []priorClause
	own     []string
	flatOwn []string
	// defaults counts the coefficients that have the default law, and bare those that have the bare one.
	defaults, bare int
	joint          bool
}

type priorClause struct {
	names []string
	law   string
	given bool
}

func (w *priorWording) hasRoom() bool { return w.defaults < mostDefaultsListed }

func (w *priorWording) addDefault(name string, l law.Law) {
	if w.hasRoom() {
		w.clauses = append(w.clauses, priorClause{names: []string{name}, law: l.Rounded()})
	}
	w.defaults++
}

func (w *priorWording) addGiven(name string, l law.Law, isBare bool) {
	last := len(w.clauses) - 1
	switch {
	case isBare:
		w.bare++
	case last >= 0 && w.clauses[last].given && w.clauses[last].law == l.String():
		w.clauses[last].names = append(w.clauses[last].names, name)
	default:
		w.clauses = append(w.clauses, priorClause{names: []string{name}, law: l.String(), given: true})
	}
}

func (w *priorWording) addOwn(name string, l law.Law, text string) {
	switch {
	case l.Flat():
		w.flatOwn = append(w.flatOwn, name)
	case l.Positive():
		w.own = append(w.own, name+" ~ "+text)
	default:
		w.own = append(w.own, name+" ~ "+text+", truncated at 0")
	}
}

// sentence gives the prior in force.
func (w *priorWording) sentence(bare *law.Law) string {
	var laws []string
	for _, c := range w.clauses {
		laws = append(laws, listNames(c.names)+" ~ "+c.law)
	}
	if w.defaults > mostDefaultsListed {
		laws = append(laws, "the rest scaled likewise")
	}
	if w.joint {
		laws[0] = "weak on the fitted values, with correlated coefficients whose margins are " + laws[0]
	}
	other := ""
	if len(laws) > 0 {
		other = "other "
	}
	var flatOn []string
	switch {
	case w.bare == 0:
	case bare.Flat():
		flatOn = append(flatOn, "on the "+other+"coefficients")
	default:
		laws = append(laws, fmt.Sprintf("every %scoefficient ~ %s", other, bare))
	}
	for _, name := range w.flatOwn {
		flatOn = append(flatOn, fmt.Sprintf("on %s > 0", name))
	}
	if len(flatOn) > 0 {
		laws = append(laws, "flat "+strings.Join(flatOn, " and "))
	}
	return "Prior: " + strings.Join(slices.Concat(laws, w.own), "; ") + "."
}
