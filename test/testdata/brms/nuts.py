"""Samples a Stan program with stanli's own NUTS, and writes a Stan CSV file for each chain.

Usage: nuts.py PROGRAM DATA SETTINGS FOLDER, where SETTINGS is a JSON file with draws, delta and perhaps init.
"""

import json
import re
import sys
from pathlib import Path

import numpy as np
import stanli

CHAINS = 4
WARMUP = 500
SAMPLER_COLUMNS = ["lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__"]
TYPE = r"\b(?:int|real|vector|row_vector|matrix)"


def with_array_keyword(program):
    """Rewrites the arrays of brms 2.18, apart from the coordinator's own rewriting, so that this checks that too."""
    program = re.sub(r"//.*|/\*[\s\S]*?\*/", "", program)
    sizes = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]"
    program = re.sub(rf"({TYPE}(?:<[^>]*>)?(?:{sizes})?) (\w+)({sizes})(?=;| =)", r"array\3 \1 \2", program)
    return re.sub(rf"({TYPE})(\[,*\])", r"array\2 \1", program)


def main(program, data, settings, folder):
    settings = json.loads(Path(settings).read_text())
    model = stanli.Model(stan_code=with_array_keyword(Path(program).read_text()), data=Path(data).read_text())
    start = model.unconstrain(settings["init"]) if "init" in settings else None
    fit = model.sample(
        chains=CHAINS, seed=7, warmup=WARMUP, samples=settings["draws"], delta=settings["delta"], inits=start, parallel_chains=1, refresh=0
    )
    names = [re.sub(r"[\[,]", ".", name).rstrip("]") for name in fit.names]
    for chain in range(CHAINS):
        header = f"""# model = oracle
# method = sample
#   num_samples = {settings["draws"]}
#   num_warmup = {WARMUP}
#   save_warmup = 0
#   thin = 1
#   algorithm = hmc
#   engine = nuts
#   metric = diag_e
# id = {chain + 1}
{",".join(SAMPLER_COLUMNS + names)}
# Adaptation terminated"""
        footer = "#  Elapsed Time: 0 seconds (Warm-up)\n#  0 seconds (Sampling)\n#  0 seconds (Total)"
        rows = np.hstack([fit.sampler_stats[chain], fit.draws()[chain]])
        np.savetxt(Path(folder) / f"chain_{chain + 1}.csv", rows, "%.12g", ",", header=header, footer=footer, comments="")


main(*sys.argv[1:])
