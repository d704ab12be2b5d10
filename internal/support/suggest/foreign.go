package suggest

import (
	"path"
	"slices"
	"strings"
)

// This file knows what Stan, brms, rstanarm and PyMC call things, as people bring those words with them.

// The kinds of name that other tools have words of their own for.
const (
	Flag    = "flag"
	Key     = "key" // of a grid file, which is a flag without its dashes
	Command = "command"
	Family  = "family"
	Sampler = "sampler"
	Metric  = "metric"
	Format  = "format"
)

const flagDashes = "--"

// A translation is what to say to someone who uses one of some words.
type translation struct {
	// theirs are patterns as for [path.Match], in lower case and without separators, with spaces between them.
	theirs string
	// ours are the names that may be meant. The first that is known where the word was used is offered.
	ours string
	// remark follows the offer, or stands alone if there is nothing like it here.
	remark string
}

const useStan = "write the model in Stan and use --stan"

var settings = []translation{
	{theirs: "iter iters niter iterations numiter", ours: "draws", remark: "It counts the draws kept per chain, without the warm-up."},
	{theirs: "itersampling numsamples samples nsamples ndraws numdraws sampling", ours: "draws"},
	{theirs: "tune ntune iterwarmup numwarmup nwarmup burn burnin nburnin nadapt adapt", ours: "warmup"},
	{theirs: "cores ncores mccores parallelchains parallel jobs njobs threads numthreads processes cpus slots workers", ours: "workers slots"},
	{theirs: "numchains nchains", ours: "chains"},
	{theirs: "adaptdelta delta targetaccept targetacceptance targetacceptprob accept", ours: "acceptance"},
	{theirs: "randomseed rngseed setseed randomstate", ours: "seed"},
	{theirs: "nthin thinning", ours: "thin"},
	{theirs: "epsilon eps stepscale", ours: "step-size"},
	{theirs: "nleapfrog leapfrog nsteps numsteps", ours: "steps"},
	{theirs: "inttime pathlength trajectorylength", ours: "time"},
	{theirs: "algorithm engine method nutssampler kernel", ours: "sampler"},
	{theirs: "mass massmatrix densemass invmetric", ours: "metric"},
	{theirs: "model modelcode stanfile exefile", ours: "stan", remark: "It takes a library that BridgeStan has compiled."},
	{theirs: "datafile dataset input csv observed", ours: "data"},
	{theirs: "priors priorintercept prioraux", ours: "prior"},
	{theirs: "likelihood", ours: "family"},
	{theirs: "sampleprior priorpd", ours: "prior-only"},
	{theirs: "nastrings navalues naaction missing", ours: "na"},
	{theirs: "dec", ours: "decimal"},
	{theirs: "output outputdir outputfile out samplefile file", ours: "output store", remark: "Draws are kept in a store, and export writes them out."},
	{theirs: "refresh progressbar quiet silent verbose", ours: "log-level"},
	{theirs: "maxtreedepth treedepth maxdepth", ours: "steps", remark: "MALT builds no tree: its number of steps is tuned in the warm-up. NUTS goes to a depth of 10."},
	{theirs: "control", ours: "acceptance", remark: "It stands for adapt_delta."},
	{theirs: "init inits initr initvals start jitter", remark: "there is no such setting: each chain draws its own start from the seed"},
	{theirs: "savewarmup discardtunedsamples", remark: "there is no such setting: warm-up draws are not kept"},
	{theirs: "freq freqweights fweight wt", ours: "weights"},
	{theirs: "offset", ours: "formula", remark: "Write offset(x) in it."},
}

var translations = map[string][]translation{
	Flag: settings,
	Key:  settings,
	Command: {
		{theirs: "sample sampling run brm stan stanglm", ours: "fit"},
		{theirs: "stansummary print summarise summarize show", ours: "summary"},
		{theirs: "extract draws todataframe", ours: "export"},
		{theirs: "plot plottrace traceplot", ours: "report"},
		{theirs: "update continue", ours: "resume"},
	},
	Family: {
		{theirs: "normal gauss lm ols", ours: "linear"},
		{theirs: "logit binary bernoullilogit", ours: "logistic"},
		{theirs: "count counts poissonlog", ours: "poisson"},
		{theirs: "lognormal", ours: "linear", remark: "Write log(y) before the ~."},
		{theirs: "neg* nb nb2 nbinom nbinomial quasipoisson glmnb", ours: "negbinomial"},
		{theirs: "robust", ours: "student"},
		{theirs: "ordered* ologit oprobit clm", ours: "ordinal"},
		{theirs: "probit cloglog", ours: "logistic", remark: "Choose the link with --link."},
		{
			theirs: "nb1 nbinom1 geometric quasi* zero* zi* hurdle* beta?* skew* log[nl]* " +
				"weibull* exp* exgauss* inverse* wald frechet cox ?ratio acat categorical* " +
				"multi* dirichlet* *cauch* *laplace vonmises wiener tweedie shifted* mixture* *(*",
			remark: "it is not built in, so " + useStan,
		},
	},
	Sampler: {{theirs: "nutpie numpyro blackjax sampling stan", ours: "nuts", remark: "The default, malt, is usually faster."}},
	Metric: {
		{theirs: "unite unit none", ours: "identity"},
		{theirs: "diage diagonal adaptdiag jitter+adaptdiag", ours: "diag"},
		{theirs: "densee full adaptfull jitter+adaptfull", ours: "dense"},
	},
	Format: {
		{theirs: "netcdf nc arviz inferencedata idata xarray", ours: "zarr", remark: "ArviZ reads it."},
		{theirs: "stan cmdstan cmdstanr cmdstanpy rstan", ours: "stan-csv"},
		{theirs: "rds posterior drawsdf coda", ours: "csv", remark: "The posterior package reads it."},
	},
}

// translate returns the advice for another tool's word, or "" if there is none.
func translate(kind, word string, known []string) string {
	prefix := ""
	if kind == Flag {
		prefix = flagDashes
	}
	plain := strings.NewReplacer("-", "", "_", "", ".", "", " ", "").Replace(strings.ToLower(word))
	matches := func(pattern string) bool {
		matched, _ := path.Match(pattern, plain) // the patterns are well formed
		return matched
	}
	for _, t := range translations[kind] {
		if !slices.ContainsFunc(strings.Fields(t.theirs), matches) {
			continue
		}
		if t.ours == "" {
			return t.remark
		}
		for name := range strings.FieldsSeq(t.ours) {
			if slices.Contains(known, prefix+name) {
				return strings.TrimSpace(didYouMean(prefix+name) + " " + t.remark)
			}
		}
	}
	return ""
}
