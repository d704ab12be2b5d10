package family

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// asCall matches a family as R and brms write it: binomial(), cumulative("probit") or Gamma(link = "log").
var asCall = regexp.MustCompile(`^([\w.]+)\s*\(\s*(?:link\s*=\s*)?["']?([a-z]*)["']?\s*\)$`)

// Named returns the family that has the given name or alias, in any letter case. The name may carry a link, as in R.
func Named(name string) (*Family, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	link := ""
	if parts := asCall.FindStringSubmatch(name); parts != nil {
		name, link = parts[1], parts[2]
	}
	known := Names()
	for _, f := range all {
		if name == f.Name || slices.Contains(f.Aliases, name) {
			return f.WithLink(link)
		}
		known = append(known, f.Aliases...)
	}
	if advice := suggest.Advice(suggest.Family, name, known); advice != "" {
		return nil, fmt.Errorf("unknown family %.80q: %s (--family takes %s)", name, advice, suggest.OneOf(Names()))
	}
	return nil, suggest.Unknown(suggest.Family, name, Names())
}

// Links returns the names of the links that the family can take, its usual one first.
func (f *Family) Links() (names []string) {
	if f.withLink == nil {
		return []string{f.Link}
	}
	for _, link := range probabilityLinks {
		names = append(names, link.name())
	}
	return names
}

// WithLink returns the family under the named link. An empty name leaves the family as it is.
func (f *Family) WithLink(name string) (*Family, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	k := slices.Index(f.Links(), name)
	switch {
	case name == "" || name == f.Link:
		return f, nil
	case k < 0:
		return nil, fmt.Errorf("the %s family has no link %.40q here: it takes %s", f.Name, name, suggest.OneOf(f.Links()))
	case f.Link != f.Links()[0]:
		return nil, fmt.Errorf("the family names the link %s, and --link names %s: give one", f.Link, name)
	}
	linked := *f
	linked.Link = name
	linked.Likelihood = f.withLink(probabilityLinks[k])
	linked.FastPath = NoFastPath
	return &linked, nil
}

// FullName returns the family's name as [Named] reads it, with the link in brackets unless that is the usual one.
func (f *Family) FullName() string {
	if f.Link == f.Links()[0] {
		return f.Name
	}
	return fmt.Sprintf("%s(%s)", f.Name, f.Link)
}
