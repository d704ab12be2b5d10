"""What sample() honours and refuses, and how its runs are kept."""

import os
import signal
import subprocess
import sys
import time

import models
import numpy as np
import numpyro
import numpyro.distributions as dist
import pymc as pm
import pytest
import xarray as xr

import maltgrid

# One step, so small that each chain's only draw is its start.
STAND_STILL = {"draws": 1, "tune": 0, "gamma": 1, "steps": 1, "step_size": 1e-9, "cores": 1}


@pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning")
def test_numpyro_starts_at_initvals_and_keeps_var_names():
    starts = [{"sigma": 0.25}, {"sigma": 40.0}]
    tree = maltgrid.sample(
        models.numpyro_multilevel, args=[models.x, models.y], chains=2, initvals=starts, var_names=["sigma", "effect"], **STAND_STILL
    )
    np.testing.assert_allclose(tree.posterior["sigma"][:, 0], [0.25, 40], rtol=1e-6)
    assert list(tree.posterior.data_vars) == ["sigma", "effect"]
    assert tree.posterior["effect"].dims == ("chain", "draw", "group")


@pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning")
def test_pymc_starts_within_its_jitter_of_initvals():
    with pm.Model(coords={"side": ["left", "right"]}):
        pm.Normal("a", 300, 1, dims="side")
        pm.Normal("b", 0, 1)
        tree = maltgrid.sample(chains=2, initvals=[{"b": -70}, {"b": 90}], **STAND_STILL)
    assert (abs(tree.posterior["a"] - 300) <= 1).all()
    assert len(np.unique(tree.posterior["a"])) == 4
    np.testing.assert_allclose(tree.posterior["b"][:, 0], [-70, 90], atol=1)
    assert list(maltgrid.find().summary().index) == ["a[left]", "a[right]", "b"]


def test_what_cannot_be_sampled_is_refused_by_name():
    with pm.Model() as discrete:
        pm.Normal("y", pm.Poisson("count", 3), 1, observed=2)
    with pm.Model() as random:
        pm.Normal("y", pm.Normal("a"), 1, observed=pm.Minibatch(models.y, batch_size=5), total_size=models.ROWS)

    def coin():
        numpyro.sample("heads", dist.Bernoulli(0.5))

    dirichlet = models.pymc_dirichlet()
    for model, settings, says in [
        (discrete, {}, "'count'.* are discrete"),
        (coin, {}, "'heads'.* are discrete"),
        (random, {}, "Minibatch"),
        (dirichlet, {"var_names": ["q"]}, "var_names has"),
        (dirichlet, {"initvals": {"q": 1}}, "initvals has 'q'"),
        (dirichlet, {"initvals": [{}, {}]}, "2 entries, and there are 4 chains"),
        (dirichlet, {"keep": "p"}, "use var_names"),
        ("y ~ x", {}, "not a str"),
    ]:
        with pytest.raises(maltgrid.MaltgridError, match=says):
            maltgrid.sample(model, **settings)
    assert not os.path.exists("maltgrid.db")


def test_a_killed_run_goes_on_to_the_draws_of_a_cold_worker(monkeypatch, tmp_path):
    """The run at the server compiles into an empty cache, and after the kill it is resumed from that cache."""
    monkeypatch.setenv("PYTENSOR_FLAGS", f"base_compiledir={tmp_path}/cache")
    monkeypatch.setenv("MALTGRID_PYTHON", sys.executable)
    model = models.pymc_dirichlet()
    settings = {"draws": 1000, "tune": 20, "thin": 50, "chains": 2, "random_seed": 1}
    command = ["coordinator", "serve", "--allow-native", "--workers", "1", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            link = next(line for line in server.stderr if line.startswith("Dashboard")).split()[1]
            detached = maltgrid.sample(model, server=link, detach=True, **settings)
            while detached.status()["cells"][0]["draws"] == 0:
                assert detached.status()["state"] == "running"
                time.sleep(0.1)
        finally:
            server.send_signal(signal.SIGKILL)
    found = maltgrid.find(detached.id)
    assert found.status()["state"] == "interrupted"
    resumed = found.resume(workers=1).to_arviz()
    unbroken = maltgrid.sample(model, cores=1, **settings)
    for group in ("posterior", "sample_stats", "observed_data"):
        xr.testing.assert_equal(resumed[group].to_dataset(), unbroken[group].to_dataset())
