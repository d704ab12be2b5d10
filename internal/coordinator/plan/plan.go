package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The limits on a run.
const (
	MaxCells  = 10_000
	MaxChains = 100_000 // over all cells
	MaxDraws  = 1_000_000_000
	maxThin   = 1_000_000
)

// A Command is what a run is for.
type Command string

// The commands that start runs.
const (
	Sweep Command = "sweep"
	Fit   Command = "fit"
)

// PaperUnits is the value of Units that shows efficiencies as the paper's tables do.
const PaperUnits = "paper"

// A Plan is a run with nothing left open. Stores hold it as JSON.
type Plan struct {
	Command Command `json:"command"`
	// Model lacks the names of its objects, which the store gives.
	Model bus.Model `json:"model"`
	// Title describes the model, and Source is how the user gave it.
	Title  string       `json:"title"`
	Source ModelOptions `json:"source"`
	Notes  []string     `json:"notes,omitempty"`

	Cells     []Cell `json:"cells"`
	Chains    int    `json:"chains"`
	GroupSize int    `json:"group_size,omitempty"`
	Warmup    int    `json:"warmup"`
	Draws     int    `json:"draws"`
	Seed      uint64 `json:"seed"`
	UntilESS  int    `json:"until_ess,omitempty"`
	MaxDraws  int    `json:"max_draws,omitempty"`
	Race      bool   `json:"race,omitempty"`
	Presentation
}

// A Cell is one point of the grid.
type Cell struct {
	sampler.Config
	Thin int `json:"thin"`
}

// Spec returns what a worker needs to know of one chain.
func (p *Plan) Spec(cell, index int) chain.Spec {
	c := p.Cells[cell]
	return chain.Spec{Sampler: c.Config, Seed: p.Seed, Index: index, GroupSize: p.GroupSize, Warmup: p.Warmup, Thin: c.Thin}
}

// Prepared is a plan with everything that must be stored beside it.
type Prepared struct {
	Plan
	// Parameters is empty for a registered model, which only its workers know.
	Parameters    []string
	Data, Library io.WriterTo
}

// Inputs are the contents of the files that Options name, and what the coordinator permits.
type Inputs struct {
	Data, Library io.Reader
	AllowNative   bool
	// Remote says that other workers can join, who may have models that this program lacks.
	Remote bool
}

// Prepare checks everything that can be checked before a task is sent. Any error is the user's to mend.
func Prepare(ctx context.Context, command Command, o Options, in Inputs) (*Prepared, error) {
	p := &Prepared{Plan: Plan{Command: command, Source: o.ModelOptions, Race: o.Race, Presentation: o.Presentation}}
	if err := p.Check(); err != nil {
		return nil, err
	}
	if err := p.setLengths(o.RunOptions); err != nil {
		return nil, err
	}
	var err error
	if p.Cells, err = grid(command, o); err != nil {
		return nil, err
	}
	if total := len(p.Cells) * p.Chains; total > MaxChains {
		return nil, fmt.Errorf("%d cells of %d chains are more than the limit of %d chains in a run", len(p.Cells), p.Chains, MaxChains)
	}
	dim, err := p.setModel(ctx, o.ModelOptions, in)
	for i := 0; i < len(p.Cells) && err == nil; i++ {
		err = p.Cells[i].Supports(dim, p.Warmup*p.Cells[i].Thin)
	}
	return p, err
}

// Check normalises the name of the units, or says that it is unknown.
func (p *Presentation) Check() error {
	if p.Units = strings.ToLower(p.Units); p.Units != "" && p.Units != "gradient" && p.Units != PaperUnits {
		return suggest.Unknown("units", p.Units, []string{"gradient", PaperUnits})
	}
	return nil
}

// bounded returns a number that was given within limits, or the default.
func bounded(name string, given *int, fallback, least, most int) (int, error) {
	if given == nil {
		return fallback, nil
	}
	if *given < least || *given > most {
		return 0, fmt.Errorf("--%s is %d, and must be from %d to the limit of %d", name, *given, least, most)
	}
	return *given, nil
}

func (p *Plan) setLengths(o RunOptions) error {
	var groups int
	var errs [6]error
	p.Chains, errs[0] = bounded("chains", o.Chains, 4, 1, MaxChains)
	p.Warmup, errs[1] = bounded("warmup", o.Warmup, 1000, 0, MaxDraws)
	p.Draws, errs[2] = bounded("draws", o.Draws, 2000, 1, MaxDraws)
	p.UntilESS, errs[3] = bounded("until-ess", o.UntilESS, 0, 1, MaxDraws)
	p.MaxDraws, errs[4] = bounded("max-draws", o.MaxDraws, max(200_000, p.Draws), 1, MaxDraws)
	groups, errs[5] = bounded("groups", o.Groups, 0, 2, MaxChains)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	p.Seed = *cmp.Or(o.Seed, new(uint64(1)))
	switch {
	case o.MaxDraws != nil && o.UntilESS == nil:
		return errors.New("--max-draws is the cap for --until-ess: give that too, or use --draws")
	case o.Draws != nil && p.Draws > p.MaxDraws:
		return fmt.Errorf("--draws %d is more than --max-draws %d", p.Draws, p.MaxDraws)
	case groups > 0 && (p.Chains%groups != 0 || p.Chains == groups):
		return fmt.Errorf("--groups %d must divide the %d chains into groups of 2 or more", groups, p.Chains)
	case groups > 0:
		p.GroupSize = p.Chains / groups
	}
	p.Draws = min(p.Draws, p.MaxDraws)
	return nil
}
