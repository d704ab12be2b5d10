"""Exports a Bambi model: its PyMC model, with the variables that Bambi's own fit reports.

Bambi samples with centred predictors, and afterwards moves each intercept back to the predictors' own zero. That step is private,
and linear. So it is measured here, by giving it draws that are unit vectors, and then checked on random draws.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Mapping, Sequence

import bambi as bmb
import numpy as np
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray

from . import _pymc
from ._coordinator import MaltgridError
from ._exported import Exported, Variable
from ._tree import as_tree, dataset

Draws = dict[str, NDArray[np.float64]]


def export(model: bmb.Model, initvals: Sequence[_pymc.InitialValues | None], var_names: Sequence[str] | None, seed: int) -> Exported:
    if not model.built:
        model.build()
    inner = model.backend.model
    # Bambi leaves out each row's parameters, such as its mean, and the standardised group effects.
    per_row = [d.name for d in inner.deterministics if d.name in model.family.likelihood.params]
    reported = {name: tensor for name, tensor in _pymc.unobserved(inner).items() if name not in per_row and not name.endswith("_offset")}
    cleaner = Cleaner(model, list(reported))
    weights = cleaner.measure()
    dim_order = cleaner.check(weights)
    if weights:
        slopes = pt.concatenate([reported[name].ravel() for name in cleaner.slopes])
        for name, matrix in weights.items():
            reported[name] = reported[name] + pt.dot(slopes, matrix).reshape(reported[name].shape)
    return dataclasses.replace(
        _pymc.export(inner, reported, initvals, var_names, seed),
        title=f"Bambi model {model.formula.main}",
        attrs={"modeling_interface": "bambi", "modeling_interface_version": bmb.__version__},
        dim_order=dim_order,
    )


class Cleaner:
    """Applies Bambi's last step to draws that are made up."""

    def __init__(self, model: bmb.Model, names: Sequence[str]) -> None:
        self.model = model
        inner = model.backend.model
        self.coords = {dim: labels for dim, labels in inner.coords.items() if labels is not None}
        shapes = inner.compile_fn([inner[name].shape for name in names], inputs=[], mode="FAST_COMPILE", point_fn=False)()
        self.variables = {
            name: Variable(name, tuple(map(int, shape)), "float64", inner.named_vars_to_dims.get(name, ()))
            for name, shape in zip(names, shapes)
        }
        components = model.distributional_components.values()
        self.slopes = [term.alias or term.name for component in components for term in component.common_terms.values()]
        self.intercepts = [term.alias or term.name for term in (component.intercept_term for component in components) if term]

    def size(self, name: str) -> int:
        return math.prod(self.variables[name].shape)

    def clean(self, draws: Draws) -> xr.Dataset:
        """Each of the draws has a row for each draw, and a column for each element."""
        members = [
            (name, ["chain", "draw", *self.variables[name].dims], rows.reshape(1, len(rows), *self.variables[name].shape))
            for name, rows in draws.items()
        ]
        try:
            cleaned = self.model.backend._clean_results(as_tree({"posterior": dataset(members, self.coords)}), True, False)["posterior"]
        except (AttributeError, TypeError) as error:
            raise self.unknown_version() from error
        posterior: xr.Dataset = cleaned.to_dataset() if hasattr(cleaned, "to_dataset") else cleaned
        return posterior

    def rows(self, posterior: xr.Dataset, name: str) -> NDArray[np.float64]:
        values: NDArray[np.float64] = posterior[name].transpose("chain", "draw", *self.variables[name].dims).to_numpy()
        return values.reshape(-1, self.size(name))

    def measure(self) -> Draws:
        """Returns, for each intercept, what a unit of each slope adds to each of its elements."""
        sizes = [self.size(name) for name in self.slopes]
        if not sizes or not self.intercepts:
            return {}
        draws = dict(zip(self.slopes, np.hsplit(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])))
        draws.update({name: np.zeros((sum(sizes), self.size(name))) for name in self.intercepts})
        posterior = self.clean(draws)
        return {name: self.rows(posterior, name) for name in self.intercepts}

    def check(self, weights: Mapping[str, NDArray[np.float64]]) -> list[str]:
        """Requires that the weights are all that the step does to the values. It returns the order that it gives the dimensions."""
        random = np.random.default_rng(0)
        draws = {name: random.normal(size=(2, self.size(name))) for name in self.variables}
        posterior = self.clean({name: rows.copy() for name, rows in draws.items()})
        for name, rows in draws.items():
            if name in weights:
                rows = rows + np.hstack([draws[slope] for slope in self.slopes]) @ weights[name]
            if name in posterior and not np.allclose(self.rows(posterior, name), rows):
                raise self.unknown_version()
        # A variable's own order shows which of its dimensions Bambi puts last.
        cleaned_dims = {str(name): list(variable.dims[2:]) for name, variable in posterior.data_vars.items()}
        last = {dims[-1] for name, dims in cleaned_dims.items() if dims != self.variables[name].dims}
        return [dim for dim in self.coords if dim not in last] + [dim for dim in self.coords if dim in last]

    def unknown_version(self) -> MaltgridError:
        return MaltgridError(f"Bambi {bmb.__version__} changes its draws in a way that maltgrid does not know: use Bambi 0.21")
