"""Prints the CPU that nutpie takes to compile a PyMC model, and that maltgrid takes to load it on four slots, from cold caches.

Run it with coordinator on the PATH, in a Python that has maltgrid, PyMC and nutpie.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile

SLOTS = 4
# The run must last until every slot has loaded the model.
THIN = 100


def cpu_seconds() -> float:
    """Returns the time of this process, and of its children that have ended."""
    return sum(os.times()[:4])


def measure(sampler: str) -> float:
    import numpy as np
    import pymc as pm

    random = np.random.default_rng(1)
    rows, groups = 200, 10
    x, group = random.normal(size=rows), np.arange(rows) % groups
    with pm.Model() as model:
        effects = pm.Deterministic("effects", pm.HalfNormal("tau") * pm.Normal("z", shape=groups))
        mean = pm.Normal("a") + pm.Normal("b") * x + effects[group]
        pm.StudentT("y", nu=pm.Gamma("nu", 2, 0.1), mu=mean, sigma=pm.HalfNormal("sigma"), observed=x + random.normal(size=rows))
        pm.NormalMixture("noise", pm.Dirichlet("w", np.ones(2)), [-1, 1], observed=random.normal(size=rows))

    if sampler == "nutpie":
        import nutpie

        before = cpu_seconds()
        nutpie.compile_pymc_model(model)
        return cpu_seconds() - before

    import maltgrid

    before = cpu_seconds()
    maltgrid.sample(model, 200, tune=20, thin=THIN, cores=SLOTS, random_seed=1, log_level="info")
    spent = cpu_seconds() - before
    in_chains: float = maltgrid.find().status()["cells"][0]["cpu_seconds"]
    return spent - in_chains


def in_a_cold_process(sampler: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        caches = {"PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor", "NUMBA_CACHE_DIR": f"{folder}/numba"}
        command = [sys.executable, os.path.abspath(__file__), sampler]
        done = subprocess.run(command, cwd=folder, env={**os.environ, **caches}, capture_output=True, text=True)
    if done.returncode != 0 or sampler == "maltgrid" and done.stderr.count("loaded a model") != SLOTS:
        sys.exit(f"The run failed, or ended before every slot had loaded:\n{done.stderr[-2000:]}")
    return float(done.stdout)


if __name__ == "__main__" and len(sys.argv) > 1:
    print(measure(sys.argv[1]))
elif __name__ == "__main__":
    theirs, ours = in_a_cold_process("nutpie"), in_a_cold_process("maltgrid")
    print(f"nutpie compiles in {theirs:.1f} s. maltgrid spends {ours:.1f} s outside its chains, which is {ours / theirs:.2f} times that.")
