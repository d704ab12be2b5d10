package crossval

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// foldsBlob names the blob that holds a division.
const foldsBlob = "folds"

// A division is the parts of a K-fold cross-validation, each with its fold.
type division struct {
	// rows is the number of the design's rows, of which those that the likelihood lacks have no part.
	rows  int
	parts []part
	// wholeWeightedRows says that the second release made the folds, and left out all the observations of a weighted row together.
	wholeWeightedRows bool
}

// A storedDivision is what the blob holds. Stores hold this encoding.
type storedDivision struct {
	// foldOf holds a fold for each of the design's rows. It is all that the second release stored.
	foldOf []int
	// parts is nil unless groups are left out, or some row has several observations.
	parts []part
}

func (s *storedDivision) code(c *codec.Coder) {
	codec.List(c, &s.foldOf, func(c *codec.Coder, fold *int) { c.Count(fold) })
	c.Optional("parts", s.parts != nil, func(c *codec.Coder) {
		codec.List(c, &s.parts, func(c *codec.Coder, p *part) {
			c.Count(&p.row, &p.fold, &p.observations, &p.group)
			c.Require(p.row < len(s.foldOf) && p.group <= len(s.foldOf))
		})
	})
}

func (d *division) encode() []byte {
	stored := storedDivision{foldOf: make([]int, d.rows)}
	for _, p := range d.parts {
		stored.foldOf[p.row] = p.fold
	}
	if d.parts[0].group > 0 || numUnits(d.parts) > float64(len(mergeRows(d.parts))) {
		stored.parts = d.parts
	}
	return codec.Append(nil, stored.code)
}

// readDivision reads the division of a run of folds.
func readDivision(m *fitted.Model) (*division, error) {
	encoded, err := m.Run.Blob(foldsBlob)
	if err != nil {
		return nil, err
	}
	var stored storedDivision
	if err := codec.Decode(encoded, stored.code); err != nil || len(stored.foldOf) != len(m.Numbers) {
		return nil, fmt.Errorf("the folds of run %s: %w", m.Run.Record.ID, codec.ErrMalformed)
	}
	d := &division{rows: len(m.Numbers), parts: stored.parts}
	if len(d.parts) > 0 {
		return d, nil
	}
	d.parts = wholeRows(m)
	for i, p := range d.parts {
		d.parts[i].fold = stored.foldOf[p.row]
	}
	by := m.Run.Plan.Folds.By
	if by == "" {
		d.wholeWeightedRows = numUnits(d.parts) > float64(len(d.parts))
		return d, nil
	}
	// The second release did not store the groups. If their column was not kept either, each fold counts as one group.
	keys, notKept := Split{By: by}.keys(m)
	if notKept != nil {
		keys = nil
		for _, fold := range stored.foldOf {
			keys = append(keys, float64(fold))
		}
	}
	numberGroups(d.parts, keys)
	return d, nil
}

// numFolds returns the number of folds.
func (d *division) numFolds() int {
	return slices.MaxFunc(d.parts, func(a, b part) int { return cmp.Compare(a.fold, b.fold) }).fold + 1
}

// heldOut returns the share of each of the design's rows that is in one fold.
func (d *division) heldOut(m *fitted.Model, fold int) []float64 {
	shares := make([]float64, d.rows)
	for _, p := range d.parts {
		if p.fold == fold {
			count, _ := m.Observations(p.row)
			shares[p.row] = float64(p.observations) / float64(count)
		}
	}
	return shares
}
