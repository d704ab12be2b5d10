"""Each model's posterior, and its library's predictions from it, agree with those of nutpie or of NumPyro's NUTS."""

import arviz as az
import jax
import models
import numpy as np
import numpyro
import pymc as pm
import pytest
import xarray as xr

import maltgrid

# By chance, one of the 600 or so comparisons is beyond this many standard errors in about one run in 250.
MOST_ERRORS = 4.5


def agree(ours, theirs):
    """Compares the means and the sds of two datasets of draws."""
    assert set(ours.data_vars) == set(theirs.data_vars)
    for name in ours.data_vars:
        a, b = ours[name].astype(float), theirs[name].astype(float)
        assert a.dims == b.dims
        for dim in a.dims[2:]:
            np.testing.assert_array_equal(a[dim], b[dim])
        varies = b.std(["chain", "draw"]) > 1e-9
        for method, statistic in [("mean", xr.DataArray.mean), ("sd", xr.DataArray.std)]:
            difference = abs(statistic(a, ["chain", "draw"]) - statistic(b, ["chain", "draw"]))
            error = np.hypot(az.mcse(a, method=method), az.mcse(b, method=method))
            assert (difference <= xr.where(varies, MOST_ERRORS * error, 1e-9)).all(), f"the {method} of {name}"


def first_rows(dataset):
    """A few rows are enough to show a wrong intercept or scale."""
    return dataset.isel({dim: slice(3) for dim in dataset.dims if dim not in ("chain", "draw")})


def trusted(tree):
    assert isinstance(tree, xr.DataTree)
    assert tree.posterior.attrs["verdict"].startswith("Converged")
    return tree


@pytest.mark.parametrize("name", ["multilevel", "lkj", "dirichlet", "gp", "custom", "far_from_zero"])
def test_pymc(name):
    model = getattr(models, "pymc_" + name)()
    ours = maltgrid.sample(model, 2000, random_seed=1)
    theirs = pm.sample(2000, model=model, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False, target_accept=0.95)
    agree(ours.posterior.to_dataset(), theirs.posterior.to_dataset()[[v.name for v in model.unobserved_RVs]])
    xr.testing.assert_equal(ours.observed_data.to_dataset(), theirs.observed_data.to_dataset())
    if name != "far_from_zero":  # Its density ends at a wall, where every sampler diverges.
        trusted(ours)
    if name == "multilevel":
        xr.testing.assert_equal(ours.constant_data.to_dataset(), theirs.constant_data.to_dataset())
        predicted = [pm.sample_posterior_predictive(tree, model, random_seed=2, progressbar=False) for tree in (ours, theirs)]
        agree(*(first_rows(tree.posterior_predictive.to_dataset()) for tree in predicted))
        pm.compute_log_likelihood(ours, model=model, progressbar=False)
        assert np.isfinite(az.loo(ours).elpd)


@pytest.mark.parametrize("name", ["multilevel", "categorical"])
def test_bambi(name):
    model = getattr(models, "bambi_" + name)()
    ours = trusted(maltgrid.sample(model, 2000, random_seed=1))
    theirs = model.fit(2000, chains=4, inference_method="nutpie", random_seed=1, progressbar=False, target_accept=0.95)
    agree(ours.posterior.to_dataset(), theirs.posterior.to_dataset())
    new = models.frame.head(3).assign(x=[48.0, 50.0, 53.0])
    agree(*(model.predict(tree, data=new, inplace=False).posterior.to_dataset() for tree in (ours, theirs)))


@pytest.mark.parametrize(("name", "args", "observed"), [("multilevel", [models.x], models.y), ("lkj", [], models.pairs)])
def test_numpyro(name, args, observed):
    model = getattr(models, "numpyro_" + name)
    ours = trusted(maltgrid.sample(model, 2000, random_seed=1, args=args, kwargs={"y": observed}))
    assert not jax.config.jax_enable_x64
    with jax.enable_x64(True):
        mcmc = numpyro.infer.MCMC(
            numpyro.infer.NUTS(model), num_warmup=1000, num_samples=2000, num_chains=4, chain_method="vectorized", progress_bar=False
        )
        mcmc.run(jax.random.key(1), *args, y=observed)
        theirs = az.from_numpyro(mcmc)
        agree(ours.posterior.to_dataset(), theirs.posterior.to_dataset())

        def predict(tree):
            draws = {name: values.to_numpy() for name, values in tree.posterior.data_vars.items()}
            values = numpyro.infer.Predictive(model, draws, batch_ndims=2)(jax.random.key(2), *args)["y"]
            return first_rows(xr.Dataset({"y": (["chain", "draw", "row", "column"][: values.ndim], np.asarray(values))}))

        agree(predict(ours), predict(theirs))
