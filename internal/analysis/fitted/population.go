package fitted

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// omittedGroupings returns the groupings whose effects a question sets to 0. It is nil only if the question does not ask for that.
func (m *Model) omittedGroupings(q Question) ([]string, error) {
	all := []string{}
	for _, g := range m.Design.Groups {
		all = append(all, g.Name)
	}
	for _, name := range q.Without {
		if len(all) == 0 {
			return nil, snapshot.Refusef("run %s has no group-level terms, so %.80q cannot be left out", m.Run.Record.ID, name)
		}
		if !slices.Contains(all, name) {
			return nil, snapshot.Refusal{Reason: suggest.Unknown("grouping", name, all).Error()}
		}
	}
	if q.Population {
		return all, nil
	}
	return q.Without, nil
}

// withoutGroupings returns a copy of the model that lacks the group-level terms of some groupings, and needs none of their columns.
func (m *Model) withoutGroupings(names []string) *Model {
	design := *m.Design
	design.Groups, design.Learned.Groups = nil, nil
	for k, g := range m.Design.Groups {
		if !slices.Contains(names, g.Name) {
			design.Groups = append(design.Groups, g)
			design.Learned.Groups = append(design.Learned.Groups, m.Design.Learned.Groups[k])
		}
	}
	kept := *m.Kept
	kept.Design, kept.Formula = &design, m.Formula.WithoutGroupings(names)
	reduced := *m
	reduced.Kept = &kept
	return &reduced
}
