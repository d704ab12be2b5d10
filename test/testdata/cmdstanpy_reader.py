"""Prints, as JSON, what cmdstanpy makes of the Stan CSV files in the folder stan."""
import json

import cmdstanpy

fit = cmdstanpy.from_csv("stan")
sampler_columns = len(fit.method_variables())
print(json.dumps({
    "means": fit.draws(concat_chains=True).mean(axis=0)[sampler_columns:].tolist(),
    "divergences": int(fit.divergences.sum()),
    "variables": {name: "%s %s" % (value.dtype, value.shape) for name, value in fit.stan_variables().items()},
}))
