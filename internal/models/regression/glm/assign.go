package glm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// The classes of parameters that a prior can be for.
const (
	interceptClass   = "intercept"
	slopeClass       = "b"
	sdClass          = "sd"
	correlationClass = "cor"
)

// GroupParameters names the sds and the correlations of a model's group-level effects.
type GroupParameters struct{ SDs, Correlations []string }

// classOf returns the class of one of the parameters, or "" if the name is not among them.
func (g GroupParameters) classOf(name string) string {
	switch {
	case slices.Contains(g.SDs, name):
		return sdClass
	case slices.Contains(g.Correlations, name):
		return correlationClass
	default:
		return ""
	}
}

// An assignment is the user's [Prior], with its targets found among a model's parameters. A nil distribution stands for the default.
type assignment struct {
	priorOnly bool
	bare      *distribution.Distribution
	// byClass and byName have an entry for each target that was given.
	byClass, byName map[string]*distribution.Distribution
	groups          GroupParameters
}

// assign finds the target of each of the user's priors, and refuses a prior that its target cannot have.
func (l *likelihood) assign(choice Prior, groups GroupParameters) (a assignment, said remark.Remarks, err error) {
	a = assignment{
		priorOnly: choice.Only,
		bare:      choice.bare,
		byClass:   map[string]*distribution.Distribution{},
		byName:    map[string]*distribution.Distribution{},
		groups:    groups,
	}
	names, classes := slices.Concat(l.Names(), groups.SDs, groups.Correlations), l.classes(groups)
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
			a.byClass[class] = t.distribution
			if named {
				said.Warnf("the prior for %s is taken for the whole class. For the coefficient of that name, write `%s` in backquotes.", name, name)
			}
		case named:
			a.byName[name] = t.distribution
			class = groups.classOf(name)
		default:
			return a, said, unknownTarget(t.target, slices.Concat(classes, names))
		}
		if err := l.checkSuits(name, class, t.distribution); err != nil {
			return a, said, err
		}
	}
	return a, said, nil
}

// classes returns the classes that the model has members of.
func (l *likelihood) classes(groups GroupParameters) (classes []string) {
	slopes := len(l.names)
	if l.hasIntercept {
		classes = append(classes, interceptClass)
		slopes--
	}
	if slopes > 0 {
		classes = append(classes, slopeClass)
	}
	if len(groups.SDs) > 0 {
		classes = append(classes, sdClass)
	}
	if len(groups.Correlations) > 0 {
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

// checkSuits refuses a prior that the named parameter or class cannot have.
func (p *Parameters) checkSuits(name, class string, prior *distribution.Distribution) error {
	switch {
	case prior == nil:
		return nil
	case class == correlationClass && !isForCorrelations(prior) && !prior.Flat():
		return fmt.Errorf("correlations take a distribution for their whole matrix, such as lkj(2), and not %s", prior)
	case class != correlationClass && isForCorrelations(prior):
		return fmt.Errorf("the prior %s is for correlations, and %.80s is none", prior, name)
	case class == sdClass && prior.Flat():
		return fmt.Errorf("a flat prior on %.80s can leave the posterior improper: give a wide one, such as cauchy(0, 100)", name)
	case class == sdClass:
		return nil
	}
	for _, parameter := range p.reportedAuxiliary() {
		if parameter.Name != name {
			continue
		}
		if prior.Flat() && !parameter.MayBeFlat {
			return fmt.Errorf("the data can never bound %s, so under a flat prior the posterior is improper: give it another", name)
		}
		return nil
	}
	if prior.Positive() {
		return fmt.Errorf("the prior %s is for a positive parameter, and %.80s can be negative: use normal, student_t, cauchy or flat", prior, name)
	}
	return nil
}

func isForCorrelations(prior *distribution.Distribution) bool {
	_, isLKJ := prior.LKJShape()
	return isLKJ
}

// priorOf returns the prior that the user gave for a parameter's name, or else for its class, or else for every coefficient.
// isOfClass says that the result is the prior of the class or the default, which for an intercept apply at the predictors' means.
func (a *assignment) priorOf(name, class string) (prior *distribution.Distribution, isOfClass bool) {
	if prior, given := a.byName[name]; given {
		return prior, prior == nil
	}
	if prior, given := a.byClass[class]; given {
		return prior, true
	}
	return a.bare, a.bare == nil
}
