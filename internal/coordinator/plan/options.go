package plan

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Options are a run as the user gives it. The same names serve as flags, as keys
// of a grid file and as fields of the API. A field that is nil or empty was not given.
// A group tag is the key of a heading in the command line's help.
type Options struct {
	Model        catalog.Choice `embed:"" group:"regression" json:"-"`
	Axes         `group:"tuning"`
	RunOptions   `group:"run"`
	Presentation `group:"output"`
	// Cells lists grids one by one. Each takes from Axes what it does not say itself.
	Cells []Axes `kong:"-" json:"cells,omitempty"`
}

// HelpVariables returns the variables that the flags' help texts refer to.
func HelpVariables() kong.Vars {
	return kong.Vars{"families": suggest.OneOf(catalog.Families()), "samplers": suggest.OneOf(sampler.Methods())}
}

// Spec returns the options as a grid file in JSON.
func (o Options) Spec() ([]byte, error) {
	allButModel, err := json.Marshal(o)
	if err != nil {
		return nil, err
	}
	var keys map[string]json.RawMessage
	if err := json.Unmarshal(allButModel, &keys); err != nil {
		return nil, err
	}
	for _, flag := range o.Model.Flags() {
		switch values := flag.Values(); len(values) {
		case 0:
		case 1:
			keys[flag.Name], err = json.Marshal(values[0])
		default:
			keys[flag.Name], err = json.Marshal(values)
		}
		if err != nil {
			return nil, err
		}
	}
	return json.Marshal(keys)
}

// Axes are the lists whose product is a grid.
type Axes struct {
	Sampler    List     `json:"sampler,omitempty" help:"${samplers} (default malt)." placeholder:"NAME"`
	Gamma      List     `json:"gamma,omitempty" help:"Friction γ, or auto." placeholder:"γ"`
	Steps      List     `json:"steps,omitempty" help:"Leapfrog steps L, or auto." placeholder:"L"`
	Time       List     `json:"time,omitempty" help:"Trajectory length T, in place of --steps: L = ⌊T/h⌋." placeholder:"T"`
	StepSize   List     `json:"step-size,omitempty" help:"Step size h, or auto." placeholder:"h"`
	Metric     List     `json:"metric,omitempty" help:"The inverse mass matrix: identity, diag, dense, low-rank or auto (default: identity if h is a number, else auto)." placeholder:"KIND"`
	Refine     List     `json:"refine,omitempty" help:"Split steps where they are too coarse: on, off, or auto (default: if h is tuned and warm-up shows the need)." placeholder:"WHEN"`
	Acceptance *float64 `json:"acceptance,omitempty" help:"Target acceptance rate of a tuned h (default for malt: 0.76, or more if the target is stiff)." placeholder:"RATE"`
	Thin       *int     `json:"thin,omitempty" help:"Iterations per kept draw (default 1)." placeholder:"N"`
}

// RunOptions say how long to run, and what to store.
type RunOptions struct {
	Chains   *int         `json:"chains,omitempty" help:"Chains (default 4), in each cell of a sweep." placeholder:"N"`
	Warmup   *Warmup      `json:"warmup,omitempty" help:"Warm-up per chain, counted like draws (default 1000), or auto to end it once tuning has settled." placeholder:"N"`
	Draws    *int         `json:"draws,omitempty" help:"Draws kept per chain (default 2000)." placeholder:"N"`
	Seed     *uint64      `json:"seed,omitempty" help:"Seed (default 1)." placeholder:"N"`
	UntilESS *int         `json:"until-ess,omitempty" name:"until-ess" help:"Go on until R-hat ≤ 1.01 and bulk and tail ESS ≥ N." placeholder:"N"`
	MaxDraws *int         `json:"max-draws,omitempty" help:"Cap on draws per chain for --until-ess (default 200000)." placeholder:"N"`
	Race     bool         `json:"race,omitempty" group:"tuning" help:"Run a sweep in rounds, and stop cells that are clearly worse."`
	Groups   *ChainGroups `json:"groups,omitempty" group:"tuning" help:"Split many short chains into K groups that share a start, and judge them by nested R-hat. Not for group-level terms, which go in the formula." placeholder:"K"`
	Keep     Names        `json:"keep,omitempty" help:"Store only these parameters or arrays, such as 'mu,sd_*'. A * stands for any text." placeholder:"NAMES"`
	Omit     Names        `json:"omit,omitempty" help:"Store all but these, such as 'r_*' for the group-level effects." placeholder:"NAMES"`
}

// Presentation says what a summary shows.
type Presentation struct {
	Functions bool   `json:"functions,omitempty" help:"Also give the worst ESS for the paper's eight test functions."`
	Units     string `json:"units,omitempty" help:"gradient (default), or paper for the units of the paper's tables."`
}

// A List is the comma-separated items of a flag. Repeating the flag adds to it.
type List []string

// Decode implements [kong.MapperValue]. Unlike kong's own, it lets a negative number through to be refused by name.
func (l *List) Decode(ctx *kong.DecodeContext) error {
	token := ctx.Scan.Pop()
	if token.IsEOL() || strings.HasPrefix(token.String(), "--") {
		return errors.New("it needs a value")
	}
	*l = append(*l, strings.Split(token.Value.(string), ",")...)
	return nil
}
