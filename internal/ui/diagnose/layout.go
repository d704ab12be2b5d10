package diagnose

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// This file knows what each tool calls the columns that are not draws. Names are compared in lower case.

var (
	// chainNames are posterior's, cmdstanpy's, and that of ArviZ and Turing. A model may use the last for a parameter.
	chainNames = []string{".chain", "chain__", plainChain}
	// counterNames give the order of a chain's draws. The plain ones count only beside a plain chain column.
	counterNames      = []string{".iteration", "iter__", ".draw", "draw__"}
	plainCounterNames = []string{"iteration", "iter", "draw"}
	divergenceNames   = []string{"divergent__", "diverging", "numerical_error"}
	// samplerNames are the figures that Turing, PyMC and ArviZ record for each transition.
	samplerNames = strings.Fields(`diverging numerical_error n_steps is_accept acceptance_rate log_density hamiltonian_energy
		hamiltonian_energy_error max_hamiltonian_energy_error tree_depth step_size nom_step_size step_size_bar energy
		energy_error max_energy_error index_in_trajectory reached_max_treedepth perf_counter_diff perf_counter_start
		process_time_diff largest_eigval smallest_eigval`)
	// approximationNames are written by Pathfinder, ADVI and the Laplace approximation.
	approximationNames = []string{"lp_approx__", "log_g__", "log_q__"}

	// samplerGroup matches how ArviZ heads a column of its group of sampler statistics, in a table of several groups.
	samplerGroup = regexp.MustCompile(`^\('sample_stats', '([^']*)'`)
)

const (
	plainChain = "chain"
	logDensity = "lp__"
	logWeight  = ".log_weight"
)

// headerHints are names by which a header can be told from the lines around it.
var headerHints = slices.Concat(chainNames, []string{"Chain", logDensity})

// A layout says what the columns of a file are.
type layout struct {
	// chain is nil in a Stan CSV file. counter may be nil.
	chain, counter *table.Column
	// plain says that the tool gives its own columns names that could be a parameter's.
	plain bool
	// hasSamplerFigures says that a plain file has enough of samplerNames for that to be no chance.
	hasSamplerFigures bool
}

// named returns the column that has the first of the names to be found, or nil.
func named(t *table.Table, names ...string) *table.Column {
	for _, name := range names {
		if i := slices.IndexFunc(t.Columns, func(c *table.Column) bool { return strings.EqualFold(c.Name, name) }); i >= 0 {
			return t.Columns[i]
		}
	}
	return nil
}

func findLayout(t *table.Table, stan stanSettings) (layout, error) {
	l := layout{chain: named(t, chainNames...), counter: named(t, counterNames...)}
	l.plain = l.chain != nil && strings.EqualFold(l.chain.Name, plainChain)
	fromStan := t.Column(logDensity) != nil || stan.method == generateQuantities
	if l.plain && fromStan && (stan.method != "" || slices.ContainsFunc(l.chain.Values, hasFraction)) {
		return layout{}, nil // it is a parameter
	}
	if l.chain == nil && !fromStan {
		return layout{}, errors.New("it has neither a .chain column (or chain, or chain__) nor Stan's lp__, so its chains cannot be told apart")
	}
	if l.plain {
		l.counter = named(t, slices.Concat(counterNames, plainCounterNames)...)
		l.hasSamplerFigures = named(t, divergenceNames...) != nil || named(t, "hamiltonian_energy", "tree_depth") != nil
	}
	return l, nil
}

func hasFraction(v float64) bool { return math.Abs(v-math.Trunc(v)) > 0 }

// ownName returns a column's name in lower case, without ArviZ's group if that is the sampler's.
func ownName(c *table.Column) (name string, isSamplers bool) {
	name = strings.ToLower(c.Name)
	if parts := samplerGroup.FindStringSubmatch(name); parts != nil {
		return parts[1], true
	}
	return name, false
}

// holdsDraws reports whether a column is a quantity to summarise.
func (l layout) holdsDraws(c *table.Column) bool {
	name, isSamplers := ownName(c)
	switch {
	case c == l.chain || isSamplers || slices.Contains(counterNames, name):
		return false
	case l.plain && slices.Contains(plainCounterNames, name), l.hasSamplerFigures && slices.Contains(samplerNames, name):
		return false
	default:
		return name == logDensity || !strings.HasSuffix(name, "__")
	}
}

// marksDivergences reports whether a column is above 0 where a transition diverged.
func (l layout) marksDivergences(c *table.Column) bool {
	name, _ := ownName(c)
	return !l.holdsDraws(c) && slices.Contains(divergenceNames, name)
}

// requireMCMC refuses draws that are not a Markov chain's. They are independent, so they would pass however wrong they are.
func requireMCMC(t *table.Table, stan stanSettings) error {
	const noMeaning = "R-hat and ESS cannot tell whether they are right"
	if c := named(t, logWeight); c != nil {
		return fmt.Errorf("its draws are weighted by the column %s, and %s", c.Name, noMeaning)
	}
	if slices.Contains(otherMethods, stan.method) {
		return fmt.Errorf("these are not MCMC draws: Stan's method %s made them, and %s", stan.method, noMeaning)
	}
	if c := named(t, approximationNames...); c != nil {
		return fmt.Errorf("these are not MCMC draws: the column %s shows an approximation, and %s", c.Name, noMeaning)
	}
	return nil
}
