package export

import (
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

var (
	element       = regexp.MustCompile(`^([^\[\]]+)\[([1-9]\d{0,8}(?:,[1-9]\d{0,8})*)\]$`)
	notIdentifier = regexp.MustCompile(`[^A-Za-z0-9]+`)
	identifier    = regexp.MustCompile(`^[A-Za-z](\w*[A-Za-z0-9]_?)?$`)
)

// stanNames turns names into Stan identifiers, as its readers take no quotes and read dots and colons as indices.
// It also returns a comment for each name that had to change.
func stanNames(parameters []string) (columns []string, comments string) {
	taken, renamed := map[string]bool{}, map[string]string{}
	for _, name := range parameters {
		base, indices := name, ""
		if m := element.FindStringSubmatch(name); m != nil {
			base, indices = m[1], "."+strings.ReplaceAll(m[2], ",", ".")
		}
		if renamed[base] == "" {
			plain := base
			if !identifier.MatchString(base) {
				plain = strings.Trim(notIdentifier.ReplaceAllString(base, "_"), "_")
			}
			if !identifier.MatchString(plain) {
				plain = "x" + plain
			}
			renamed[base] = plain
			for n := 2; taken[renamed[base]]; n++ {
				renamed[base] = plain + "_" + strconv.Itoa(n)
			}
			if taken[renamed[base]] = true; renamed[base] != base {
				comments += fmt.Sprintf("# Column %s is %q\n", renamed[base], base)
			}
		}
		columns = append(columns, renamed[base]+indices)
	}
	return columns, comments
}

// The readers know two engines. A fixed number of steps is the static one, and the first line names the true sampler.
const stanHeader = `# Drawn by maltgrid with the %s sampler, not by Stan's NUTS: gamma %g, %d steps
# model = maltgrid_run_%s
# method = sample
#   sample
#     num_samples = %d
#     num_warmup = %d
#     save_warmup = 0
#     thin = %d
#     algorithm = hmc
#       hmc
#         engine = static
#         max_depth = 10
#         metric = %s
#         stepsize = %g
# id = %d
lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,%s
# Adaptation terminated
# Step size = %g
# The metric's entries are not exported
`

const stanFooter = `%s# 
#  Elapsed Time: %.3f seconds (Warm-up)
#                %.3f seconds (Sampling)
#                %.3f seconds (Total)
# 
`

// writeStan writes one file per chain, as CmdStan does.
func writeStan(create create, d draws) error {
	columns, comments := stanNames(d.Record.Parameters)
	for _, index := range d.chains {
		w, err := create(fmt.Sprintf("chain_%d.csv", index+1))
		if err == nil {
			err = writeStanChain(w, d, index, strings.Join(columns, ","), comments)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func writeStanChain(w io.Writer, d draws, index int, columns, comments string) error {
	head, thin := d.Heads[d.cell.Cell][index], d.cell.Thin
	s, metric := head.Settings, "dense_e"
	switch s.Metric {
	case sampler.Identity:
		metric = "unit_e"
	case sampler.Diagonal:
		metric = "diag_e"
	}
	_, err := fmt.Fprintf(w, stanHeader, d.cell.Sampler, s.Gamma, s.Steps, d.Record.ID, d.length*thin, d.Plan.Warmup*thin, thin, metric, s.StepSize, index+1, columns, s.StepSize)
	if err != nil {
		return err
	}
	err = writeRows(w, d, index, func(line []byte, block chain.Draws, row int) []byte {
		stat := func(s chain.Stat) float64 { return block.Stat(s)[row] }
		const treeDepth = 0
		for _, v := range []float64{stat(chain.LogDensity), stat(chain.Acceptance), s.StepSize, treeDepth} {
			line = append(appendNumber(line, v), ',')
		}
		line = append(strconv.AppendInt(line, int64(stat(chain.Gradients)), 10), ',')
		line = append(appendNumber(line, min(1, stat(chain.Divergences))), ',')
		return appendNumber(line, stat(chain.Energy))
	})
	if err != nil {
		return err
	}
	// The store has the total time only, so it is shared out by gradients.
	total := head.CPU.Seconds()
	warmup := total * float64(head.WarmupGradients) / float64(max(1, head.WarmupGradients+head.Gradients))
	_, err = fmt.Fprintf(w, stanFooter, comments, warmup, total-warmup, total)
	return err
}
