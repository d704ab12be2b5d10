// Package diagnose summarises draws that were made elsewhere.
package diagnose

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/coordinator/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// A Report is the verdict on a set of chains.
type Report struct {
	Chains      int               `json:"chains"`
	Draws       int               `json:"draws"`
	Converged   bool              `json:"converged"`
	Divergences int               `json:"divergences"`
	Warnings    []string          `json:"warnings"`
	Parameters  []shown.Parameter `json:"parameters"`
}

// A Set gathers chains from files. The zero Set is empty.
type Set struct {
	names       []string
	chains      []chainDraws
	divergences int
}

type chainDraws struct {
	label   string
	columns [][]float64
}

func (c chainDraws) length() int { return len(c.columns[0]) }

// Add reads a Stan CSV file, which is one chain, or a CSV file with a .chain column.
func (s *Set) Add(name string, r io.Reader) error {
	f, err := readFile(r)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if s.names == nil {
		s.names = f.names
	}
	if !slices.Equal(f.names, s.names) {
		return fmt.Errorf("%s has other columns than %s: all files must come from one model", name, s.chains[0].label)
	}
	for _, c := range f.chains {
		c.label += name
		if s.chains = append(s.chains, c); c.length() != s.chains[0].length() {
			return fmt.Errorf("the chains are of unequal length: %s has %d draws and %s has %d; if a file is truncated, leave it out or cut all chains to the shortest",
				s.chains[0].label, s.chains[0].length(), c.label, c.length())
		}
	}
	s.divergences += f.divergences
	return nil
}

// Report summarises the chains. At least one file must have been added.
func (s *Set) Report(ctx context.Context) (*Report, error) {
	source := summary.Source{Names: s.names, Draws: s.chains[0].length(), Read: func(dst [][]float64, chain, first int) error {
		for k := range dst {
			copy(dst[k], s.chains[chain].columns[first+k])
		}
		return nil
	}}
	for i := range s.chains {
		source.Chains = append(source.Chains, i)
	}
	figures, err := summary.New().Summarise(ctx, source)
	if err != nil {
		return nil, err
	}
	r := &Report{Chains: len(s.chains), Draws: source.Draws, Divergences: s.divergences, Warnings: []string{}, Parameters: verdict.Parameters(figures)}
	for _, f := range verdict.Findings(figures) {
		r.Warnings = append(r.Warnings, f.Fact)
	}
	if r.Converged = len(r.Warnings) == 0; s.divergences > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d transitions diverged, so part of the posterior may be missed.", s.divergences))
	}
	return r, nil
}
