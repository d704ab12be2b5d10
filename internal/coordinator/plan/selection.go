package plan

import (
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// Names are the items of a flag, which commas separate unless they are in brackets. Repeating the flag adds to them.
type Names []string

// Decode implements [kong.MapperValue].
func (n *Names) Decode(ctx *kong.DecodeContext) error {
	var list string
	if err := ctx.Scan.PopValueInto("names", &list); err != nil {
		return err
	}
	start, depth := 0, 0
	for i, r := range list + "," {
		switch {
		case r == '(' || r == '[':
			depth++
		case r == ')' || r == ']':
			depth--
		case r == ',' && depth <= 0 || i == len(list):
			*n = append(*n, strings.TrimSpace(list[start:i]))
			start = i + 1
		}
	}
	return nil
}

// selectParameters cuts a model's list of parameters down to those that are to be stored, if the coordinator knows the list.
func selectParameters(p *stored.Plan, model *kind.Model) error {
	// A variable whose size depends on the data may be named even when that is zero.
	isEmpty := func(pattern string) bool { return slices.Contains(model.EmptyVariables, pattern) }
	p.Omit = slices.DeleteFunc(slices.Clone(p.Omit), isEmpty)
	if others := slices.DeleteFunc(slices.Clone(p.Keep), isEmpty); len(others) > 0 {
		p.Keep = others
	}
	selection := wire.Selection{Keep: p.Keep, Omit: p.Omit}
	if selection.IsZero() {
		return nil
	}
	model.Needs = append(model.Needs, wire.ChosenParameters)
	if model.Parameters == nil {
		model.Notef("Only the parameters that --keep and --omit choose are stored and judged.")
		return nil
	}
	columns, err := selection.Columns(model.Parameters)
	if err != nil {
		return err
	}
	all := len(model.Parameters)
	keptOfLast := func(count int) int {
		keptBefore, _ := slices.BinarySearch(columns, all-count)
		return len(columns) - keptBefore
	}
	model.Parameters = wire.Pick(model.Parameters, columns)
	model.GroupEffects = keptOfLast(model.GroupEffects)
	model.DerivedValues = keptOfLast(model.DerivedValues)
	if len(columns) < all {
		model.Notef("Only %d of the %d parameters are stored. The verdict says nothing of the others.", len(columns), all)
	}
	return nil
}

// remarkOnSize returns a note on the disk space that a run's draws will take, if that may come as a surprise.
func remarkOnSize(p *stored.Plan, parameters int) (said remark.Remarks) {
	// manyParameters are more than anyone looks at, and largeBytes begin to matter on a laptop's disk.
	const manyParameters, largeBytes, gigabyte = 1000, 1e9, 1e9
	bytes := float64(len(p.Cells)) * float64(p.Chains) * float64(p.Draws) * float64(parameters) * codec.WordBytes
	if parameters >= manyParameters && bytes >= largeBytes {
		said.Notef("The draws of %d parameters take %.3g GB. --keep or --omit stores fewer.", parameters, bytes/gigabyte)
	}
	return said
}
