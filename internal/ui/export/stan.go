package export

import (
	"fmt"
	"io"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// treeDepthStatistic is the statistic that fills treedepth__, under the name that ArviZ gives it.
const treeDepthStatistic = "tree_depth"

// The readers know two engines. A fixed number of steps is the static one, and the first line names the true sampler.
// cmdstanpy wants the entries of any metric but unit_e, so the second line names the true metric.
const stanHeader = `# Drawn by maltgrid with the %s sampler, not by Stan's NUTS: %s
# The metric was %s. Its entries are not exported, so the settings below name the one that has none
%s# model = maltgrid_run_%s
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
#         metric = unit_e
#         stepsize = %g
# id = %d
lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,%s
# Adaptation terminated
# Step size = %g
# No free parameters for unit metric
`

// cmdstanpy refuses num_warmup = 0. No reader looks for rows of warm-up, as save_warmup is 0.
const noWarmupComment = "# There was no warm-up, though the settings below name the shortest that can be read\n"

const stanFooter = `%s# 
#  Elapsed Time: %.3f seconds (Warm-up)
#                %.3f seconds (Sampling)
#                %.3f seconds (Total)
# 
`

// writeStan writes one file per chain, as CmdStan does.
func writeStan(create createFile, d draws) error {
	columns, comments := stanNames(d.names, d.syntax())
	for _, index := range d.chains {
		w, err := create(fmt.Sprintf("chain_%d.csv", index+1))
		if err != nil {
			return err
		}
		if err := writeStanChain(w, d, index, columns, comments); err != nil {
			return err
		}
	}
	return nil
}

func writeStanChain(w io.Writer, d draws, index int, columns []string, comments string) error {
	head := d.Heads[d.cell.Cell][index]
	if err := writeStanHeader(w, d, index, head.Settings, columns); err != nil {
		return err
	}
	if err := writeRows(w, d, index, samplerColumns(head.Settings.StepSize)); err != nil {
		return err
	}
	return writeStanFooter(w, head, comments)
}

func writeStanHeader(w io.Writer, d draws, index int, s sampler.Settings, columns []string) error {
	thin := d.cell.Thin
	// Stan counts iterations before thinning.
	samples := d.length * thin
	warmup := max(1, d.Warmup(d.cell.Cell)) * thin
	var warmupComment string
	if d.Plan.Warmup == 0 {
		warmupComment = noWarmupComment
	}
	_, err := fmt.Fprintf(w, stanHeader,
		d.cell.Sampler, trajectory(d.cell, s),
		stanMetric(s.Metric),
		warmupComment,
		d.Record.ID,
		samples, warmup, thin,
		s.StepSize,
		index+1,
		strings.Join(columns, ","),
		s.StepSize)
	return err
}

// trajectory describes the settings that Stan has no name for.
func trajectory(cell *shown.Cell, s sampler.Settings) string {
	switch {
	case cell.Sampler.Traits().ChoosesSteps:
		return fmt.Sprintf("up to %d steps", s.Steps)
	case cell.Refined:
		return fmt.Sprintf("gamma %g, %d refined steps", s.Gamma, s.Steps)
	default:
		return fmt.Sprintf("gamma %g, %d steps", s.Gamma, s.Steps)
	}
}

func stanMetric(metric sampler.Metric) string {
	switch metric {
	case sampler.Identity:
		return "unit_e"
	case sampler.Diagonal:
		return "diag_e"
	default:
		return "dense_e"
	}
}

// samplerColumns appends the fields from lp__ to energy__.
func samplerColumns(stepSize float64) appendDraw {
	return func(line []byte, block chain.Draws, row int) []byte {
		stat := func(s chain.Stat) float64 { return block.Stat(s)[row] }
		treeDepth := statisticOr(0, block, treeDepthStatistic, row)
		divergent := min(1, stat(chain.Divergences)) // a thinned draw may count several

		for _, v := range []float64{stat(chain.LogDensity), stat(chain.Acceptance), stepSize, treeDepth} {
			line = appendNumber(line, v)
			line = append(line, ',')
		}
		line = appendInteger(line, int64(stat(chain.Gradients)))
		line = append(line, ',')
		line = appendNumber(line, divergent)
		line = append(line, ',')
		return appendNumber(line, stat(chain.Energy))
	}
}

func writeStanFooter(w io.Writer, head store.Head, comments string) error {
	// The store has the total time only, so it is shared out by gradients.
	total := head.CPU.Seconds()
	warmup := total * float64(head.WarmupGradients) / float64(max(1, head.WarmupGradients+head.Gradients))
	_, err := fmt.Fprintf(w, stanFooter, comments, warmup, total-warmup, total)
	return err
}
