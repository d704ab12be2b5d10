package glm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// The classes that a prior can be for.
const (
	interceptClass   = "intercept"
	slopeClass       = "b"
	sdClass          = "sd"
	correlationClass = "cor"
)

// An assignment is a Prior whose targets have been found in a model. A law is nil where it is the default.
type assignment struct {
	bare *law.Law
	// byClass and byName have an entry for each target that was given.
	byClass, byName map[string]*law.Law
}

// assign finds the targets of a choice.
func (p *Problem) assign(choice Prior) (a assignment, said remark.Remarks, err error) {
	a = assignment{bare: choice.bare, byClass: map[string]*law.Law{}, byName: map[string]*law.Law{}}
	names, classes := slices.Concat(p.Names(), p.spread.SDs, p.spread.Correlations), p.classes()
	for _, t := range choice.targeted {
		// Backquotes mark a name, and may also be part of it.
		name := t.target
		if !slices.Contains(names, name) {
			name = strings.Trim(name, "`")
		}
		named := slices.Contains(names, name)
		class := strings.ToLower(t.target)
		switch {
		case slices.Contains(classes, class) && (class == t.target || !named):
			a.byClass[class] = t.law
			if named {
				said.Warnf("the prior for %s is taken for the whole class. For the coefficient of that name, write `%s` in backquotes.", name, name)
			}
		case named:
			a.byName[name] = t.law
			class = p.spread.classOf(name)
		default:
			return a, said, unknownTarget(t.target, slices.Concat(classes, names))
		}
		if err := p.checkLaw(name, class, t.law); err != nil {
			return a, said, err
		}
	}
	return a, said, nil
}

// classes returns those that the model has members of.
func (p *Problem) classes() (classes []string) {
	slopes := len(p.names)
	if p.intercept {
		classes = append(classes, interceptClass)
		slopes--
	}
	if slopes > 0 {
		classes = append(classes, slopeClass)
	}
	if len(p.spread.SDs) > 0 {
		classes = append(classes, sdClass)
	}
	if len(p.spread.Correlations) > 0 {
		classes = append(classes, correlationClass)
	}
	return classes
}

func unknownTarget(target string, choices []string) error {
	// mostListed keeps the message to a paragraph.
	const mostListed = 60
	list := strings.Join(choices[:min(len(choices), mostListed)], ", ")
	if len(choices) > mostListed {
		list += ", …"
	}
	if near := suggest.Nearest(target, choices); near != "" {
		return fmt.Errorf("the prior for %.80q matches nothing: did you mean %q? The choices are %s", target, near, list)
	}
	return fmt.Errorf("the prior for %.80q matches nothing: the choices are %s", target, list)
}

// checkLaw refuses a law that its target cannot have.
func (p *Problem) checkLaw(name, class string, l *law.Law) error {
	switch {
	case l == nil:
		return nil
	case class == correlationClass && !isForCorrelations(l) && !l.Flat():
		return fmt.Errorf("correlations take a law for their whole matrix, such as lkj(2), and not %s", l)
	case class != correlationClass && isForCorrelations(l):
		return fmt.Errorf("the prior %s is for correlations, and %.80s is none", l, name)
	case class == sdClass && l.Flat():
		return fmt.Errorf("a flat prior on %.80s can leave the posterior improper: give a wide one, such as cauchy(0, 100)", name)
	case class == sdClass:
		return nil
	}
	for _, own := range p.positiveParameters() {
		if own.Name != name {
			continue
		}
		if l.Flat() && !own.MayBeFlat {
			return fmt.Errorf("the data can never bound %s, so under a flat prior the posterior is improper: give it another", name)
		}
		return nil
	}
	if l.Positive() {
		return fmt.Errorf("the prior %s is for a positive parameter, and %.80s can be negative: use normal, student_t, cauchy or flat", l, name)
	}
	return nil
}

func isForCorrelations(l *law.Law) bool {
	_, isLKJ := l.LKJShape()
	return isLKJ
}

// lawOf returns the law of a coefficient or a threshold: that for its name, or else its class, or else the bare one.
// It says whether that is the class's, or the default.
func (a assignment) lawOf(name, class string) (l *law.Law, ofClass bool) {
	if l, given := a.byName[name]; given {
		return l, l == nil
	}
	if l, given := a.byClass[class]; given {
		return l, true
	}
	return a.bare, a.bare == nil
}
