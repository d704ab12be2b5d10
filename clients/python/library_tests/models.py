"""Small models of each library, on simulated data."""

import bambi as bmb
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pymc as pm

ROWS, GROUPS = 60, 6
random = np.random.default_rng(1)
x = random.normal(size=ROWS)
group = np.arange(ROWS) % GROUPS
y = 1 + 2 * x + 2 * np.sin(group) + random.normal(size=ROWS)
pairs = random.multivariate_normal([0, 1], [[1, 0.6], [0.6, 2]], size=ROWS)
counts = np.array([12, 5, 30])
grid = np.linspace(0, 5, 15)
curve = np.sin(grid) + 0.2 * random.normal(size=grid.size)
# The predictor is far from 0, so an intercept that stayed centred would be far off.
frame = pd.DataFrame({"y": y, "x": x + 50, "g": [f"g{i}" for i in group], "kind": random.choice(list("abc"), ROWS)})


def pymc_multilevel():
    with pm.Model(coords={"group": list("abcdef"), "row": range(ROWS)}) as model:
        predictor = pm.Data("x", x, dims="row")
        tau, sigma = pm.HalfNormal("tau", 3), pm.HalfNormal("sigma", 3)
        effect = pm.Deterministic("effect", tau * pm.ZeroSumNormal("z", dims="group"), dims="group")
        mean = pm.Normal("a", 0, 5) + pm.Normal("b", 0, 5) * predictor + effect[group]
        pm.Normal("y", mean, sigma, observed=y, dims="row")
    return model


def pymc_lkj():
    with pm.Model() as model:
        factor, _, _ = pm.LKJCholeskyCov("cov", n=2, eta=2, sd_dist=pm.Exponential.dist(1))
        pm.MvNormal("y", pm.Normal("mu", 0, 3, shape=2), chol=factor, observed=pairs)
    return model


def pymc_dirichlet():
    with pm.Model() as model:
        pm.Multinomial("y", counts.sum(), pm.Dirichlet("p", np.ones(3)), observed=counts)
    return model


def pymc_gp():
    with pm.Model() as model:
        covariance = pm.HalfNormal("amplitude", 2) ** 2 * pm.gp.cov.ExpQuad(1, pm.Gamma("length", 4, 3))
        pm.gp.Marginal(cov_func=covariance).marginal_likelihood("y", grid[:, None], curve, sigma=pm.HalfNormal("noise", 1))
    return model


def pymc_custom():
    def logp(value, location, scale):
        z = (value - location) / scale
        return -z - 2 * pm.math.log1pexp(-z) - pm.math.log(scale)

    with pm.Model() as model:
        pm.CustomDist("y", pm.Normal("location", 0, 5), pm.HalfNormal("scale", 3), logp=logp, observed=y)
    return model


def pymc_far_from_zero():
    """The density is zero unless the upper bound is above 1,009."""
    with pm.Model() as model:
        pm.Uniform("y", 0, pm.Normal("upper", 1100, 50), observed=1000 + np.arange(10.0))
    return model


def bambi_multilevel():
    return bmb.Model("y ~ x + kind + (1 | g)", frame)


def bambi_categorical():
    return bmb.Model("kind ~ x + y", frame, family="categorical")


def numpyro_multilevel(x, y=None):
    tau, sigma = numpyro.sample("tau", dist.HalfNormal(3)), numpyro.sample("sigma", dist.HalfNormal(3))
    with numpyro.plate("group", GROUPS):
        effect = numpyro.sample("effect", dist.Normal(0, tau))
    slope = numpyro.sample("slope", dist.Normal(0, 5))
    numpyro.deterministic("doubled", 2 * slope)
    with numpyro.plate("row", len(x)):
        numpyro.sample("y", dist.Normal(slope * x + effect[group], sigma), obs=y)


def numpyro_lkj(y=None):
    factor = numpyro.sample("factor", dist.LKJCholesky(2, 2.0))
    scales = numpyro.sample("scales", dist.Exponential(jnp.ones(2)).to_event(1))
    covariance = jnp.outer(scales, scales) * (factor @ factor.T)
    numpyro.sample("y", dist.MultivariateNormal(jnp.array([0.0, 1.0]), covariance).expand([ROWS]), obs=y)
