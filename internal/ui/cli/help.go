package cli

import (
	"cmp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

const description = `Fits Bayesian models by MCMC, on one machine or many, and says whether to trust the answer.

Example:

  ` + multilevelExample + `

A term such as (1 | clinic) gives each clinic an intercept of its own, as in lme4 and brms.`

const multilevelExample = "coordinator fit --data examples/synthetic-clinics.csv --family linear " +
	"--formula 'pain ~ arm * week + (1 | clinic)'"

// example lays out command lines for a command's help.
func example(lines ...string) string { return "Example:\n\n  " + strings.Join(lines, "\n  ") }

// The keys of the headings that the code refers to. The others appear only in group tags.
const (
	tuningKey  = "tuning"
	generalKey = "general"
)

// flagHeadings are in the order in which the help shows them: what most people need comes first.
// A flag's group tag holds the key of its heading. A flag with no such tag comes before them all.
var flagHeadings = []kong.Group{
	{Key: "regression", Title: "Data and regression:"},
	{Key: "run", Title: "Length of the run, and what to store:"},
	{Key: "output", Title: "Output:"},
	{Key: "other-models", Title: "Other models, in place of a formula:"},
	{
		Key: tuningKey, Title: "Tuning the sampler:",
		Description: "Warm-up tunes whatever is not given, so a fit seldom needs these. " +
			"In a sweep, those from --sampler to --refine take a list 1,1.5,2, and the numbers also a range 2:20:2.",
	},
	{Key: "fleet", Title: "Fleet:", Description: "Without these, the chains run on this machine's cores."},
	{Key: generalKey, Title: "For every command:"},
}

// commandHeadings follow the commands that have no group tag, which are those of a usual analysis.
var commandHeadings = []kong.Group{
	{Key: "manage", Title: "Managing runs:"},
	{Key: "samplers", Title: "Studying samplers:"},
	{Key: "serving", Title: "Running a fleet:"},
}

// printHelp is kong's help with the flags in the order of flagHeadings. Kong would put the program's own flags first,
// and the others in the order of their fields, which cannot change: stored runs list their model's flags in it.
func printHelp(options kong.HelpOptions, ctx *kong.Context) error {
	root, command := ctx.Model.Node, ctx.Selected()
	ctx.Model.HelpFlag.Group = &flagHeadings[headingIndex(generalKey)]
	if command == nil {
		options.FlagsLast = true
		return kong.DefaultHelpPrinter(options, ctx)
	}

	// Kong goes on parsing after the help, so the flags are put back.
	rootFlags, commandFlags := root.Flags, command.Flags
	defer func() { root.Flags, command.Flags = rootFlags, commandFlags }()
	root.Flags = nil
	command.Flags = slices.Concat(commandFlags, rootFlags)
	slices.SortStableFunc(command.Flags, func(a, b *kong.Flag) int {
		return cmp.Compare(flagRank(command, a), flagRank(command, b))
	})
	return kong.DefaultHelpPrinter(options, ctx)
}

// flagRank orders the flags of a command's help. Tuning is what a sweep is for, so there it comes first.
func flagRank(command *kong.Node, flag *kong.Flag) int {
	const first = -1
	if flag.Group == nil || command.Name == "sweep" && flag.Group.Key == tuningKey {
		return first
	}
	return headingIndex(flag.Group.Key)
}

func headingIndex(key string) int {
	return slices.IndexFunc(flagHeadings, func(heading kong.Group) bool { return heading.Key == key })
}
