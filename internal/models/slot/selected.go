package slot

import (
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// selected is a target of which only some values are recorded. The selection does not change the chain's path.
type selected struct {
	sampler.Target
	names   []string
	columns []int
	// all has room for every value of a draw.
	all []float64
}

// withSelection returns a target that records only what is selected.
func withSelection(target sampler.Target, selection wire.Selection) (sampler.Target, error) {
	if selection.IsZero() {
		return target, nil
	}
	names := chain.Names(target)
	columns, err := selection.Columns(names)
	if err != nil {
		return nil, err
	}
	s := &selected{Target: target, names: wire.Pick(names, columns), columns: columns, all: make([]float64, len(names))}
	if starter, ok := target.(chain.Starter); ok {
		return withStarter(s, starter), nil
	}
	return s, nil
}

func (s *selected) Names() []string { return s.names }

func (s *selected) Report(values, x []float64, seed uint64) {
	all := x
	if reporter, ok := s.Target.(chain.Reporter); ok {
		reporter.Report(s.all, x, seed)
		all = s.all
	}
	for i, j := range s.columns {
		values[i] = all[j]
	}
}
