"""Exports a PyMC model, as PyTensor functions that numba compiles at each worker."""

from __future__ import annotations

import sys
from typing import Mapping, Sequence

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.backends.arviz import find_constants, find_observations
from pymc.initial_point import make_initial_point_fns_per_chain
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import graph_replace
from pytensor.tensor import TensorVariable

from ._coordinator import MaltgridError
from ._exported import Exported, Starts, Variable, chosen, pinned, refuse_discrete

InitialValues = Mapping[str, ArrayLike]

# PyMC's own sampler starts this far from the initial point, at most, in each unconstrained coordinate.
JITTER = 1.0


def unobserved(model: pm.Model) -> dict[str, TensorVariable]:
    """Returns the free variables on their own scales, and then the deterministics, as functions of the value variables."""
    variables = [*model.free_RVs, *model.deterministics]
    return dict(zip((variable.name for variable in variables), model.replace_rvs_by_values(variables)))


def export(
    model: pm.Model,
    reported: Mapping[str, TensorVariable],
    initvals: Sequence[InitialValues | None],
    var_names: Sequence[str] | None,
    seed: int,
) -> Exported:
    """initvals has an entry for each chain, or one for all."""
    check(model, initvals)
    point_makers = make_initial_point_fns_per_chain(model=model, overrides=list(initvals), jitter_rvs=set(), chains=len(initvals))
    points = [make(chain_seed) for make, chain_seed in zip(point_makers, np.random.default_rng(seed).integers(2**30, size=len(initvals)))]
    anchors = np.array([np.concatenate([np.ravel(point[value.name]) for value in model.value_vars]) for point in points])
    if not np.isfinite(anchors).all():
        outside = [name for point in points for name, value in point.items() if not np.isfinite(value).all()]
        raise MaltgridError(f"the initial value of {outside[0]} is not within its bounds: give another in initvals")

    names = chosen(list(reported), var_names)
    tensors = [pt.as_tensor(getattr(reported[name], "values", reported[name])) for name in names]
    outputs, x = pm.pytensorf.join_nonshared_inputs(points[0], with_data_fixed([model.logp(), *tensors]), model.value_vars)
    log_density, tensors = pm.pytensorf.rewrite_pregrad(outputs[0]), outputs[1:]
    gradient = pt.grad(log_density, x, disconnected_inputs="ignore")
    # The shapes alone are wanted, so this function is not compiled to machine code.
    shapes = pytensor.function([x], [tensor.shape for tensor in tensors], mode="FAST_COMPILE", on_unused_input="ignore")(anchors[0])

    def variable(name: str, shape: Sequence[int], dtype: str) -> Variable:
        derived = model[name] in model.deterministics
        return Variable(name, tuple(map(int, shape)), dtype, model.named_vars_to_dims.get(name, ()), derived)

    def group(arrays: Mapping[str, ArrayLike]) -> list[tuple[Variable, ArrayLike]]:
        return [(variable(name, np.shape(array), str(np.asarray(array).dtype)), array) for name, array in arrays.items()]

    return Exported(
        title=f"PyMC model of {', '.join(rv.name for rv in model.observed_RVs or model.free_RVs)}",
        backend="pytensor",
        functions={"density": serialise(x, [log_density, gradient]), "report": serialise(x, tensors)},
        # A pickle may hold a function's bytecode, and the classes of any of these.
        requirements=[f"python=={sys.version_info.major}.{sys.version_info.minor}", *pinned("pymc", "pytensor", "numba")],
        starts=Starts(anchors, anchors, np.full(anchors.shape[1], JITTER)),
        posterior=[variable(name, shape, tensor.dtype) for name, shape, tensor in zip(names, shapes, tensors)],
        coords={dim: labels for dim, labels in model.coords.items() if labels is not None},
        data={"observed_data": group(find_observations(model)), "constant_data": group(find_constants(model))},
    )


def check(model: pm.Model, initvals: Sequence[InitialValues | None]) -> None:
    if not model.free_RVs:
        raise MaltgridError("the model has no free variable to sample")
    discrete = [model.values_to_rvs[value].name for value in model.discrete_value_vars]
    refuse_discrete(discrete, "as pm.Mixture and pymc_extras.marginalize do")
    single = [value.name for value in model.value_vars if value.dtype != "float64"]
    if single:
        raise MaltgridError(f"{single[0]} is not float64, and the sampler needs that precision: leave pytensor.config.floatX as it is")
    known = {variable.name for variable in [*model.free_RVs, *model.value_vars]}
    unknown = [key for values in initvals for key in values or {} if getattr(key, "name", key) not in known]
    if unknown:
        raise MaltgridError(f"initvals has {unknown[0]!r}, and the model's free variables are {[rv.name for rv in model.free_RVs]}")


def with_data_fixed(outputs: list[TensorVariable]) -> list[TensorVariable]:
    """Returns a graph in which each pm.Data is a constant, so that later changes to it do not reach the run."""
    shared = [leaf for leaf in pytensor.graph.graph_inputs(outputs) if isinstance(leaf, SharedVariable)]
    if any(isinstance(leaf.get_value(borrow=True), np.random.Generator) for leaf in shared):
        raise MaltgridError(
            "the model draws random numbers in its density or its deterministics, as pm.Minibatch and pm.Simulator do, "
            "and maltgrid needs them to be functions of the parameters alone"
        )
    constants = {leaf: leaf.type.make_constant(leaf.get_value(), name=leaf.name) for leaf in shared}
    fixed: list[TensorVariable] = graph_replace(outputs, constants) if constants else outputs
    return fixed


def serialise(x: TensorVariable, outputs: Sequence[TensorVariable]) -> bytes:
    """Returns a function of x that gives all the outputs in one vector. Its graph is optimised here, and compiled where it is called."""
    flat = pt.concatenate([output.ravel().astype("float64") for output in outputs])
    with pytensor.config.change_flags(numba__fastmath=False):
        content: bytes = cloudpickle.dumps(pm.pytensorf.compile([x], flat, mode="NUMBA", on_unused_input="ignore"))
    return content
