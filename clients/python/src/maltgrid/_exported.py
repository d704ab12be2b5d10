"""A model of another library, in the form that workers run and that a store keeps.

Stores hold the JSON of Exported.document, so a later release must still read all of it.
"""

from __future__ import annotations

import base64
import io
import itertools
import math
from dataclasses import dataclass, field
from importlib import metadata
from typing import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._coordinator import Document, MaltgridError

# The key whose presence tells these data from those of any other model.
TREE = "maltgrid_tree"

Array = NDArray[np.generic]


def encode_array(values: ArrayLike) -> str:
    """Returns NumPy's own file format as text. Objects become text, so that reading it runs no code."""
    array = np.asarray(values)
    file = io.BytesIO()
    np.save(file, array.astype(str) if array.dtype == object else array, allow_pickle=False)
    return base64.b64encode(file.getvalue()).decode()


def decode_array(text: str) -> Array:
    array: Array = np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False)
    return array


def pinned(*packages: str) -> list[str]:
    """Returns the requirements that a worker has the same versions as this Python."""
    return [f"{package}=={metadata.version(package)}" for package in packages]


@dataclass(frozen=True)
class Variable:
    """One variable of a tree. A dimension with no name gets ArviZ's, such as theta_dim_0."""

    name: str
    shape: tuple[int, ...]
    dtype: str
    given_dims: Sequence[str | None] = ()
    derived: bool = False

    @property
    def dims(self) -> list[str]:
        named = [*self.given_dims, *[None] * len(self.shape)][: len(self.shape)]
        return [f"{self.name}_dim_{axis}" if dim is None else dim for axis, dim in enumerate(named)]

    def element_names(self, coords: Mapping[str, Sequence[object]]) -> list[str]:
        """Names the elements as ArviZ does, the last index changing fastest: by their labels if those tell them apart."""
        if not self.shape:
            return [self.name]
        labels = [[str(label) for label in coords.get(dim, range(size))] for dim, size in zip(self.dims, self.shape)]
        names = self.spell(labels)
        if len(names) == len(set(names)) == math.prod(self.shape):
            return names
        return self.spell([[str(index) for index in range(size)] for size in self.shape])

    def spell(self, labels: Iterable[Iterable[str]]) -> list[str]:
        return [f"{self.name}[{','.join(indices)}]" for indices in itertools.product(*labels)]


@dataclass(frozen=True)
class Starts:
    """A chain starts uniformly within the radii of its centre. Where the model fails there, it starts nearer to its anchor."""

    anchors: NDArray[np.float64]
    centres: NDArray[np.float64]
    radii: NDArray[np.float64]


@dataclass
class Exported:
    """The two functions take a flat vector of unconstrained coordinates. "density" returns the log density and then its
    gradient, in one vector. "report" returns the elements of the posterior's variables, in their order."""

    title: str
    backend: str
    functions: dict[str, bytes]
    requirements: list[str]
    starts: Starts
    # The derived variables come last.
    posterior: list[Variable]
    coords: dict[str, Sequence[object]]
    # The groups observed_data and constant_data.
    data: dict[str, list[tuple[Variable, ArrayLike]]]
    attrs: dict[str, str] = field(default_factory=dict)
    # The order of the posterior's dimensions, if the library rearranges them.
    dim_order: list[str] = field(default_factory=list)

    def document(self) -> Document:
        def described(variable: Variable) -> Document:
            return {"name": variable.name, "shape": variable.shape, "dtype": variable.dtype, "dims": variable.dims}

        def encoded(labels: Sequence[object]) -> str:
            return encode_array(pd.Index(list(labels), tupleize_cols=False).to_numpy())

        return {
            "title": self.title,
            "backend": self.backend,
            "functions": {name: base64.b64encode(content).decode() for name, content in self.functions.items()},
            "requirements": self.requirements,
            "starts": {name: encode_array(values) for name, values in vars(self.starts).items()},
            "names": [name for variable in self.posterior for name in variable.element_names(self.coords)],
            "derived": sum(math.prod(variable.shape) for variable in self.posterior if variable.derived),
            TREE: {
                "posterior": [described(variable) for variable in self.posterior],
                "coords": {dim: encoded(labels) for dim, labels in self.coords.items()},
                "data": {
                    group: [{**described(variable), "values": encode_array(values)} for variable, values in members]
                    for group, members in self.data.items()
                },
                "attrs": self.attrs,
                "dim_order": self.dim_order,
            },
        }


def chosen(names: Sequence[str], var_names: Sequence[str] | None) -> list[str]:
    """Returns those of a model's variables that var_names asks for, in the model's order."""
    if var_names is None:
        return list(names)
    unknown = [name for name in var_names if name not in names]
    if unknown or not var_names:
        raise MaltgridError(f"var_names has {unknown or 'no name'}, and the model's unobserved variables are {list(names)}")
    return [name for name in names if name in var_names]


def refuse_discrete(names: Sequence[str], advice: str) -> None:
    if names:
        raise MaltgridError(
            f"the unknowns {list(names)} are discrete, and maltgrid samples continuous ones alone. Sum them out of the model, {advice}."
        )
