// Package diagnose summarises draws that were made elsewhere.
package diagnose

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// A Report is the verdict on a set of chains.
type Report struct {
	Chains      int               `json:"chains"`
	Draws       int               `json:"draws"`
	Converged   bool              `json:"converged"`
	Divergences int               `json:"divergences"`
	Verdict     string            `json:"verdict"`
	Warnings    []string          `json:"warnings"`
	Parameters  []shown.Parameter `json:"parameters"`
}

// A Set gathers chains from files. The zero Set is empty.
type Set struct {
	// Decimal is the files' decimal mark, if the user has named it.
	Decimal byte

	names       []string
	chains      []chainDraws
	divergences int
	seen        fingerprints
}

type chainDraws struct {
	label   string
	columns [][]float64
}

func (c chainDraws) length() int { return len(c.columns[0]) }

// Add reads a Stan CSV file, which is one chain, or a CSV file with a column that tells its chains apart.
func (s *Set) Add(name string, r io.Reader) error {
	f, err := readFile(r, s.Decimal)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if s.names == nil {
		s.names = f.names
		s.seen = fingerprints{}
	}
	if !slices.Equal(f.names, s.names) {
		return fmt.Errorf("%s has other columns than %s: all files must come from one model", name, s.chains[0].label)
	}
	for _, c := range f.chains {
		c.label += name
		if err := s.addChain(c); err != nil {
			return err
		}
	}
	s.divergences += f.divergences
	return nil
}

func (s *Set) addChain(c chainDraws) error {
	s.chains = append(s.chains, c)
	if first := s.chains[0]; c.length() != first.length() {
		return fmt.Errorf("the chains are of unequal length: %s has %d draws and %s has %d; "+
			"if a file is truncated, leave it out or cut all chains to the shortest", first.label, first.length(), c.label, c.length())
	}
	if original, isCopy := s.seen.add(len(s.chains)-1, c); isCopy {
		return fmt.Errorf("the chains are copies: %s has the same draws as %s, which R-hat and ESS would take for agreement. "+
			"Leave one out, and give each chain its own seed or id", c.label, s.chains[original].label)
	}
	return nil
}

// Report summarises the chains. At least one file must have been added.
func (s *Set) Report(ctx context.Context) (*Report, error) {
	source := summary.Source{Names: s.names, Draws: s.chains[0].length(), Read: s.read}
	for i := range s.chains {
		source.Chains = append(source.Chains, i)
	}
	figures, err := summary.New().Summarise(ctx, source)
	if err != nil {
		return nil, err
	}
	findings := verdict.Findings(figures)
	r := &Report{
		Chains:      len(s.chains),
		Draws:       source.Draws,
		Converged:   len(findings) == 0,
		Divergences: s.divergences,
		Warnings:    []string{},
		Parameters:  verdict.Parameters(figures),
	}
	for _, f := range findings {
		r.Warnings = append(r.Warnings, f.Fact)
	}
	if r.Divergences > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d transitions diverged, so part of the posterior may be missed.", r.Divergences))
	}
	if r.Chains == 1 {
		r.Warnings = append(r.Warnings, verdict.OneChain)
	}
	r.Verdict = r.sentence()
	return r, nil
}

func (s *Set) read(dst [][]float64, chain, first int) error {
	for k := range dst {
		copy(dst[k], s.chains[chain].columns[first+k])
	}
	return nil
}

func (r *Report) sentence() string {
	size := fmt.Sprintf("%d chains × %d draws.", r.Chains, r.Draws)
	if r.Chains == 1 {
		size = fmt.Sprintf("1 chain × %d draws.", r.Draws)
	}
	switch {
	case !r.Converged || r.Divergences > 0:
		return "Not to be trusted: " + size
	case r.Chains == 1:
		return "Converged: " + size + " " + verdict.OnlyHalves
	default:
		return "Converged: " + size
	}
}
