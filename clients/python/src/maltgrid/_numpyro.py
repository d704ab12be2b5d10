"""Exports a NumPyro model, as functions that JAX has serialised. They are in float64, whatever JAX's setting is here."""

from __future__ import annotations

from typing import Any, Callable, Mapping, Sequence

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from numpy.typing import ArrayLike
from numpyro import handlers
from numpyro.infer import init_to_uniform, init_to_value
from numpyro.infer.util import constrain_fn, initialize_model, potential_energy

from ._coordinator import MaltgridError
from ._exported import Exported, Starts, Variable, chosen, pinned, refuse_discrete

# What NumPyro records of one statement of a model.
Site = Mapping[str, Any]

# NumPyro's own sampler starts within this of 0 in each unconstrained coordinate.
RADIUS = 2.0


def export(
    model: Callable[..., object],
    args: Sequence[object],
    kwargs: Mapping[str, object],
    initvals: Sequence[Mapping[str, ArrayLike] | None],
    var_names: Sequence[str] | None,
    seed: int,
) -> Exported:
    """initvals has an entry for each chain, or one for all."""
    with jax.enable_x64(True):
        args, kwargs = jax.tree.map(in_float64, (tuple(args), dict(kwargs)))
        key = jax.random.key(seed % 2**32)
        sites = handlers.trace(handlers.substitute(handlers.seed(model, key), substitute_fn=init_to_uniform)).get_trace(*args, **kwargs)
        unknowns = [name for name, site in sites.items() if site["type"] == "sample" and not site["is_observed"]]
        check(sites, unknowns, initvals)
        names = chosen(unknowns + [name for name, site in sites.items() if site["type"] == "deterministic"], var_names)

        points = [valid_point(model, args, kwargs, values or {}, key) for values in initvals]
        unravel = ravel_pytree(points[0])[1]
        anchors = np.array([ravel_pytree(point)[0] for point in points])
        # A coordinate that any chain is given a value for starts where NumPyro has put it. The others start at random.
        given = {name for values in initvals for name in values or {}}
        fixed = np.asarray(ravel_pytree({name: jnp.full_like(value, name in given) for name, value in points[0].items()})[0])

        def density(x: jax.Array) -> jax.Array:
            potential, gradient = jax.value_and_grad(lambda x: potential_energy(handlers.seed(model, key), args, kwargs, unravel(x)))(x)
            return -jnp.concatenate([potential[None], gradient])

        def report(x: jax.Array) -> jax.Array:
            values = constrain_fn(handlers.seed(model, key), args, kwargs, unravel(x), return_deterministic=True)
            return jnp.concatenate([jnp.ravel(values[name]).astype("float64") for name in names])

        functions = {"density": serialise(density, anchors.shape[1]), "report": serialise(report, anchors.shape[1])}

    samples = [site for site in sites.values() if site["type"] == "sample"]
    observed = [site for site in samples if site["is_observed"] and not site["infer"].get("is_auxiliary")]
    return Exported(
        title=f"NumPyro model {getattr(model, '__name__', '')}",
        backend="jax",
        functions=functions,
        requirements=[*pinned("jax", "jaxlib"), "flatbuffers"],
        starts=Starts(anchors, anchors * fixed, RADIUS * (1 - fixed)),
        posterior=[variable(sites[name]) for name in names],
        coords={},
        data={"observed_data": [(variable(site), site["value"]) for site in observed]},
    )


def in_float64(leaf: object) -> object:
    """Converts an array that JAX made in its default precision."""
    if isinstance(leaf, (jax.Array, np.ndarray)) and leaf.dtype == np.float32:
        return leaf.astype("float64")
    return leaf


def check(sites: Mapping[str, Site], unknowns: Sequence[str], initvals: Sequence[Mapping[str, ArrayLike] | None]) -> None:
    if not unknowns:
        raise MaltgridError("the model has no unobserved variable to sample")
    refuse_discrete(
        [name for name in unknowns if sites[name]["fn"].support.is_discrete],
        "as a mixture distribution does. If they are data, give them in args or kwargs",
    )
    subsampled = [name for name, site in sites.items() if site["type"] == "plate" and site["args"][1] not in (None, site["args"][0])]
    if subsampled:
        raise MaltgridError(f"the plate {subsampled[0]!r} takes a random subsample, and maltgrid needs the density of all the data")
    strangers = [name for values in initvals for name in values or {} if name not in unknowns]
    if strangers:
        raise MaltgridError(f"initvals has {strangers[0]!r}, and the model's unobserved variables are {list(unknowns)}")


def valid_point(
    model: Callable[..., object], args: Sequence[object], kwargs: Mapping[str, object], values: Mapping[str, ArrayLike], key: jax.Array
) -> dict[str, jax.Array]:
    """Returns the unconstrained point that NumPyro's own sampler would start from."""
    strategy = init_to_value(values={name: jnp.asarray(value, "float64") for name, value in values.items()})
    try:
        found = initialize_model(key, model, init_strategy=strategy, model_args=args, model_kwargs=kwargs, validate_grad=False)
    except RuntimeError as error:
        raise MaltgridError(f"NumPyro finds no starting point ({error}). Give values at which the model is valid in initvals.") from None
    point: dict[str, jax.Array] = found.param_info.z
    return point


def serialise(function: Callable[[jax.Array], jax.Array], dim: int) -> bytes:
    try:
        return bytes(jax.export.export(jax.jit(function), platforms=["cpu"])(jax.ShapeDtypeStruct((dim,), "float64")).serialize())
    except NotImplementedError as error:
        raise MaltgridError(f"JAX cannot serialise the model, as happens if it calls back into Python: {error}") from None


def variable(site: Site) -> Variable:
    """Names each dimension that a plate runs along after that plate, as ArviZ does."""
    value = np.asarray(site["value"])
    dims: list[str | None] = [None] * value.ndim
    batch_dims = value.ndim - (site["fn"].event_dim if "fn" in site else 0)
    for plate in site.get("cond_indep_stack", []):
        axis = batch_dims + plate.dim
        if axis >= 0 and value.shape[axis] == plate.size:
            dims[axis] = plate.name
    return Variable(site["name"], value.shape, str(value.dtype), dims, derived=site["type"] == "deterministic")
